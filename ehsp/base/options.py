"""One table of options. It feeds the command line, the Python keywords, the presets and the manual."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

SIMPLIFY, SOLVE, CHOOSE = "simplify", "solve", "choose"


def _option(default: Any, stage: str, text: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"stage": stage, "help": text, "choices": choices})


@dataclass(frozen=True, repr=False)
class Options:
    """The values of `engine` and `only` come from the portfolio's table."""

    units: bool = _option(True, SIMPLIFY, "Unit propagation.")
    pure: bool = _option(True, SIMPLIFY, "Pure literals.")
    hbr: bool = _option(True, SIMPLIFY, "Hyper-binary resolution.")
    eqr: bool = _option(True, SIMPLIFY, "Equality reduction.")
    probing: bool = _option(True, SIMPLIFY, "Failed literals.")
    subsumption: bool = _option(True, SIMPLIFY, "Subsumption and self-subsuming strengthening.")
    vivification: bool = _option(True, SIMPLIFY, "Drop literals and clauses that unit propagation shows redundant.")
    blocked_clauses: bool = _option(True, SIMPLIFY, "Blocked clauses, with hidden and covered literals.")
    blocked_literals: bool = _option(True, SIMPLIFY, "Blocked universal literals.")
    elimination: bool = _option(True, SIMPLIFY, "Bounded variable elimination.")
    gates: bool = _option(True, SIMPLIFY, "Use AND, XOR, ITE and equivalence gates, in elimination and the engines.")
    movement: bool = _option(True, SIMPLIFY, "Move defined variables outward.")
    dependencies: bool = _option(True, SIMPLIFY, "The reflexive resolution-path dependency scheme.")
    expansion: bool = _option(True, SIMPLIFY, "Universal expansion.")
    sat: bool = _option(True, SIMPLIFY, "Trivial truth, trivial falsity and a propositional remainder, by SAT.")

    engine: str = _option("auto", SOLVE, "The engine; auto is the whole portfolio.")
    only: str | None = _option(None, CHOOSE, "Run this configuration of the portfolio alone.")
    rewriting: bool = _option(True, SOLVE, "On words: rewrite terms, with sums and products as polynomials.")
    substitution: bool = _option(True, SOLVE, "On words: remove a variable that its player needs equal to a term.")
    slicing: bool = _option(True, SOLVE, "On words: cut a variable that is only read in slices.")
    unconstrained_terms: bool = _option(True, SOLVE, "On words: drop a term whose variable occurs once.")
    instantiation: bool = _option(True, SOLVE, "On words: CEGAR whose countermoves are terms.")
    structural_signs: bool = _option(True, SOLVE, "Derive signs from the structure, if those given follow no pattern.")
    definitions: bool = _option(True, SOLVE, "Semantic definition extraction, for gates that match no pattern.")
    sweeping: bool = _option(True, SOLVE, "Merge gates that compute the same function.")
    block_elimination: bool = _option(True, SOLVE, "Eliminate inner blocks from the circuit while it stays small.")
    miniscoping: bool = _option(True, SOLVE, "Miniscoping: play separate subgames separately.")
    negation: bool = _option(True, SOLVE, "Simplify the clauses of a circuit's negation, where that saves a block.")
    cofactors: bool = _option(True, SOLVE, "Where a SAT call of CEGAR is hard, also solve the swept cofactor.")
    small_functions: bool = _option(True, SOLVE, "In a synthesis, learn smaller functions as decision trees.")
    components: bool = _option(True, SOLVE, "Solve independent components one by one.")
    surveys: bool = _option(True, SOLVE, "Survey propagation, for branching, phases and first candidates.")
    branching: str = _option(
        "activity", SOLVE, "How the search picks a variable.", ("surveys", "activity", "bohm", "random")
    )
    backtracking: str = _option(
        "learning", SOLVE, "What the search does at a leaf.", ("learning", "backjumping", "chronological")
    )
    resolution: str = _option("long-distance", SOLVE, "The proof system of learning.", ("long-distance", "q", "qu"))
    cube_learning: bool = _option(True, SOLVE, "Learn cubes from satisfying leaves.")
    cover_repair: bool = _option(True, SOLVE, "Shorten first cubes by flipping inner existentials.")
    dual: bool = _option(True, SOLVE, "Dual propagation: QCDCL gets the circuit for both players.")
    restarts: bool = _option(True, SOLVE, "Restart the search.")
    phase_saving: bool = _option(True, SOLVE, "Give a variable the value that it had last.")
    minimization: bool = _option(True, SOLVE, "Minimise learned clauses and cubes.")
    dependency_learning: bool = _option(False, SOLVE, "Branch out of prefix order until a dependency is learned.")
    pure_existentials: bool = _option(False, SOLVE, "While learning, assume pure existentials.")
    pure_universals: bool = _option(False, SOLVE, "While learning, reduce pure universals away.")
    trivial_truth: bool = _option(False, SOLVE, "Without learning, test for trivial truth before universal splits.")

    @property
    def tracks_clauses(self) -> bool:
        """Whether the search must count which original clauses are open."""
        pure = self.pure_existentials or self.pure_universals
        return pure or self.branching == "bohm" or self.backtracking != "learning" or not self.cube_learning

    @property
    def is_forced(self) -> bool:
        """Whether the user has chosen what runs."""
        return self.engine != "auto" or self.only is not None

    def with_rules(self, *techniques: str) -> "Options":
        """With no preprocessing but those of the named techniques that are on."""
        changes: dict[str, Any] = {name: False for name in TECHNIQUES if name not in techniques}
        return replace(self, **changes)


TECHNIQUES = tuple(option.name for option in fields(Options) if option.metadata["stage"] == SIMPLIFY)
PAPER_RULES = ("units", "pure", "hbr", "eqr")

_PAPERS = replace(
    Options(components=False, cover_repair=False, dual=False, restarts=False, phase_saving=False, minimization=False),
    engine="search",
    structural_signs=False,
)
_QUAFFLE = replace(_PAPERS.with_rules(), surveys=False)

PRESETS = {
    "default": Options(),
    "ehspqbf": replace(_PAPERS.with_rules(*PAPER_RULES), branching="surveys"),
    "qube-bt": replace(_QUAFFLE, branching="bohm", backtracking="chronological"),
    "qube-bj": replace(_QUAFFLE, branching="bohm", backtracking="backjumping"),
    "quaffle-cdl": replace(_QUAFFLE, cube_learning=False),
    "quaffle-full": _QUAFFLE,
}


def options_for(preset: str, changes: dict[str, Any], choices: Mapping[str, tuple[str, ...]]) -> Options:
    """The preset with the user's changes; None leaves an option as it is. An option without choices is on or off."""
    if preset not in PRESETS:
        raise ValueError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    for name, value in changes.items():
        if name not in choices:
            raise TypeError(f"unknown option {name!r}; choose from {', '.join(choices)}")
        allowed = choices[name] or (True, False)
        if value is not None and value not in allowed:
            raise ValueError(f"{name} must be one of {allowed}, not {value!r}")
    return replace(PRESETS[preset], **{name: value for name, value in changes.items() if value is not None})
