"""The table of tools that ehsp stands in for: their flags, and how they print an answer.

A flag that ends in "=" needs a value, after "=" or as the next argument. Any other is a switch.
"""

from collections.abc import Callable
from typing import NamedTuple


class Printed(NamedTuple):
    """`lines` are the answer in the QDIMACS output format, and `moves` its literals."""

    truth: bool | None
    lines: list[str]
    moves: list[str]


class Dialect(NamedTuple):
    """`honoured` gives each flag's setting, or its option of ehsp. `refused` says what to use instead."""

    tool: str
    usage: str
    honoured: dict[str, str]
    ignored: str
    refused: dict[str, str]
    # From the answer, and whether values were asked for. A preprocessor has none.
    speak: Callable[[Printed, bool], list[str]] | None
    recounts: bool = False


WORDS = {True: "SAT", False: "UNSAT", None: "UNKNOWN"}
SENTENCES = {True: "c Satisfiable", False: "c Unsatisfiable", None: "c Unknown"}


def _as_depqbf(answer: Printed, values: bool) -> list[str]:
    return answer.lines if values else [WORDS[answer.truth]]


def _as_caqe(answer: Printed, values: bool) -> list[str]:
    return [*answer.lines * values, SENTENCES[answer.truth]]


def _as_quabs(answer: Printed, values: bool) -> list[str]:
    shown = [" ".join(["V", *answer.moves, "0"])] if values and answer.truth and answer.moves else []
    return [*shown, f"r {WORDS[answer.truth]}"]


CERTIFY = "'ehsp solve --certificate FILE' and 'ehsp check'"
DEPQBF = Dialect(
    "DepQBF",
    "[FLAG...] [FILE]",
    {
        "--qdo": "values",
        "--max-secs=": "timeout",
        "--max-space=": "memory",
        "--max-dec=": "decisions",
        "--max-btracks=": "backtracks",
        "--seed=": "seed",
    },
    """-v --incremental-use --traditional-qcdcl --long-dist-res --dep-man= --dec-heur= --bump-vars-once
    --soft-max-space= --empty-formula-watching --no-* --lclauses-* --lcubes-* --orestart-* --irestart-* --var-act-*
    --qbce-* --qbcp-* --dyn-nenofex-* --nenofex-option= --trivial-* --elim-univ-* --qdag-*""",
    {
        "--trace": CERTIFY,
        "--pretty-print": "'ehsp convert'",
        **dict.fromkeys(("--print-deps", "--deps-only", "--dump-dep-graph"), "'ehsp inspect'"),
    },
    _as_depqbf,
    recounts=True,
)
CAQE = Dialect(
    "CAQE",
    "[FLAG...] [FILE]",
    {"--qdo": "values"},
    """-v --preprocessor= --config= --miniscoping= --abstraction-equivalence= --build-conflict-clauses=
    --conflict-clause-expansion= --dependency-schemes= --expansion-refinement= --refinement-literal-subsumption=
    --strong-unsat-refinement=""",
    {},
    _as_caqe,
)
QUABS = Dialect(
    "QuAbS",
    "[FLAG...] [FILE]",
    {"--partial-assignment": "values", "-c": "certificate", "--num-threads=": "jobs"},
    "-v --preprocessing= --miniscoping= --assignment-minimization= --use-partial-deref= --num-variables=",
    {"--statistics": "'ehsp solve -v'"},
    _as_quabs,
)
BLOQQER = Dialect(
    "Bloqqer",
    "[FLAG...] [IN [OUT]]",
    {
        "--timeout=": "timeout",
        **dict.fromkeys(("--force", "-f"), "lenient"),
        "--output": "output",
        "-n": "silent",
        "--bce": "blocked_clauses",
        "--ble": "blocked_literals",
        "--eq": "eqr",
        "--ve": "elimination",
        "--exp": "expansion",
    },
    """-k --keep -v --verbose -l --log -i --ignore -q --quantify-all -u --exp-mini -s --strict --depqbf --guess
    --split --hte* --cce --hbce --hble --excess --axcess --bound --fwmax* --bwmax* --blkmax* --elim*""",
    {
        **dict.fromkeys(("--qrat", "--partial-assignment", "-m"), "'ehsp preprocess --map' and 'ehsp extend'"),
        **dict.fromkeys(("--defaults", "-d", "--embedded", "-e", "--range", "-r"), "'ehsp preprocess --help'"),
    },
    None,
)
