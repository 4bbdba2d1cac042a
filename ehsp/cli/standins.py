"""`ehsp-depqbf`, `ehsp-bloqqer` and the other stand-ins: `solve` and `preprocess` behind other tools' flags."""

import signal
import sys
import textwrap
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

from ehsp import __version__
from ehsp.base.errors import UsageError
from ehsp.base.options import TECHNIQUES
from ehsp.cli import dialects
from ehsp.cli.dialects import Dialect
from ehsp.cli.flags import Call, parsed
from ehsp.cli.process import run_and_exit

if TYPE_CHECKING:
    from ehsp.cli.asking import Header, Request

HELP, VERSION = ("-h", "--help"), ("-V", "--version")


def _about(dialect: Dialect, in_full: bool) -> Iterator[str]:
    yield f"ehsp {__version__} standing in for {dialect.tool}. This is ehsp, not {dialect.tool}."
    if in_full:
        yield f"\nUsage: ehsp-{dialect.tool.lower()} {dialect.usage}"
        statuses = f"10 true, 20 false, {dialect.unknown_status} unknown"
        yield f"Without a file it reads standard input. Exit status: {statuses}.\n"
        lists = {"Honoured": [*dialect.flags], "Ignored": dialect.ignored.split(), "Refused": [*dialect.refused]}
        for title, flags in lists.items():
            text = f"{title}: {' '.join(flags) or 'none'}"
            yield from textwrap.wrap(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _solve(dialect: Dialect, call: Call, request: "Request") -> bool | None:
    from ehsp.api.result import Result
    from ehsp.cli.deciding import decide_file, list_file
    from ehsp.cli.proving import Proof
    from ehsp.cli.streams import check_outputs, emit_lines
    from ehsp.formats.answers import answer_lines, spelled

    def printed(header: "Header", result: Result, listed: int) -> dialects.Printed:
        lines, moves = answer_lines(result.truth, header.counts, result.assignment), spelled(result.assignment or {})
        return dialects.Printed(result.truth, lines, moves, request.run.seconds, listed)

    def lines_of(header: "Header", result: Result, listed: int = 0) -> list[str]:
        assert dialect.speak is not None
        return dialect.speak(printed(header, result, listed), {setting for setting in call.settings if call[setting]})

    request.run.limits = {
        ("decisions", "refinements"): call["decisions"],
        ("conflicts", "solutions", "refinements"): call["backtracks"],
    }
    request.run.jobs = call["jobs"] or 1
    if call["all"] and dialect.end_list:
        reply, listed, is_complete = list_file(request, None, lines_of)
        assert reply.value is not None
        emit_lines(dialect.end_list(printed(reply.header, reply.value, listed)._replace(is_complete=is_complete)))
        # A caller would take the status of a verdict for a list that is whole.
        return reply.value.truth if is_complete else None
    proof = Proof("-", states_verdict=True) if request.run.certify else Proof()
    check_outputs([request.file.path], proof.certificate)
    reply = decide_file(request, proof, recounts=dialect.is_like_depqbf and call["values"] > 0)
    result = Result(None) if reply.value is None else reply.value
    if not request.run.certify or result.truth is None:
        emit_lines(lines_of(reply.header, result))
    return result.truth


def _preprocess(call: Call, request: "Request") -> bool | None:
    from ehsp.cli.simplifying import Outputs, simplify_file
    from ehsp.cli.streams import check_outputs, emit_lines

    target: str | None = "-" if call["pipe"] else call.path("target")
    if call["silent"] or not call.settings.get("output", 1):
        if target != "-":
            raise UsageError(f"{target} is named as the output, but the flags ask for none")
        target = None
    # The tools' callers simplify a file in place by giving its name twice. Any other way to the input is a slip.
    is_in_place = target == request.file.path != "-"
    check_outputs([] if is_in_place else [request.file.path], target)
    outputs = Outputs(target, keeps_witness=True, states_answer=call["values"] > 0)
    truth, _ = simplify_file(request, outputs)
    if call["verbose"]:
        emit_lines([f"c [bloqqer] total time: {request.run.seconds:.3f}"])
    return truth


def _die_of_signals() -> None:
    """A caller would take any exit status, and any line, for the tool's last word. Our workers die with us."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def stand_in(dialect: Dialect, arguments: list[str]) -> int:
    _die_of_signals()
    from ehsp.api.asking import new_run
    from ehsp.cli import streams
    from ehsp.cli.asking import Request

    if asked := next((argument for argument in arguments if argument in (*HELP, *VERSION)), None):
        streams.emit_lines(_about(dialect, in_full=asked in HELP))
        if dialect.is_like_depqbf and asked in VERSION:
            streams.emit_lines(_about(dialect, in_full=False), aside=True)
        return 0
    call = parsed(dialect, arguments)
    # A preprocessor's values go to standard error, which its caller then parses.
    streams.is_quiet = dialect.is_like_depqbf or (dialect.speak is None and call["values"] > 0)
    options: dict[str, Any] = {name: bool(value) for name, value in call.settings.items() if name in TECHNIQUES}
    run = new_run(call["certificate"] > 0, timeout=call.settings.get("timeout") or None, seed=call["seed"], **options)
    request = Request(streams.FormulaFile(call.path("source"), call["lenient"] > 0), run, call["memory"] or None)
    truth = _solve(dialect, call, request) if dialect.speak else _preprocess(call, request)
    return dialect.unknown_status if truth is None else streams.EXIT_STATUS[truth]


def _main(dialect: Dialect) -> NoReturn:
    run_and_exit(partial(stand_in, dialect, sys.argv[1:]))


depqbf = partial(_main, dialects.DEPQBF)
caqe = partial(_main, dialects.CAQE)
quabs = partial(_main, dialects.QUABS)
bloqqer = partial(_main, dialects.BLOQQER)
rareqs = partial(_main, dialects.RAREQS)
qfun = partial(_main, dialects.QFUN)
cqesto = partial(_main, dialects.CQESTO)
qute = partial(_main, dialects.QUTE)
miniqu = partial(_main, dialects.MINIQU)
hqspre = partial(_main, dialects.HQSPRE)
