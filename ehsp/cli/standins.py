"""`ehsp-depqbf`, `ehsp-caqe`, `ehsp-quabs` and `ehsp-bloqqer`: `solve` and `preprocess` behind other tools' flags."""

import fnmatch
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from ehsp import __version__
from ehsp.base.errors import UsageError
from ehsp.base.options import TECHNIQUES
from ehsp.cli import dialects
from ehsp.cli.dialects import Dialect
from ehsp.cli.process import run_and_exit

if TYPE_CHECKING:
    from ehsp.cli.deciding import Request

HELP, VERSION = ("-h", "--help"), ("-V", "--version")


@dataclass
class Call:
    """A limit of 0 is no limit, as in the tools."""

    files: list[str] = field(default_factory=list)
    settings: dict[str, float] = field(default_factory=dict)

    def __getitem__(self, setting: str) -> int:
        return int(self.settings.get(setting, 0))

    def file(self, position: int) -> str:
        return self.files[position] if position < len(self.files) else "-"


def _number(flag: str, text: str) -> float:
    try:
        if 0 <= (number := float(text)) < 2**63:
            return min(number, 2**30)
    except ValueError:
        pass
    raise UsageError(f"{flag} takes a number, not {text!r}")


def _take_flag(dialect: Dialect, argument: str, rest: Iterator[str], call: Call) -> None:
    flag, has_value, value = argument.partition("=")
    known = [*dialect.honoured, *dialect.ignored.split()]
    if dialect.speak is None and flag.startswith("--no-"):
        flag, has_value, value = flag.replace("no-", "", 1), "=", "0"
    if flag in dialect.refused:
        if value == "0":
            return
        raise UsageError(f"ehsp cannot give the output of {flag}; use {dialect.refused[flag]}")
    if f"{flag}=" in known and not (value := value if has_value else next(rest, "")):
        raise UsageError(f"{flag} needs a value")
    if setting := dialect.honoured.get(flag) or dialect.honoured.get(f"{flag}="):
        call.settings[setting] = _number(flag, value or "1")
    elif not any(fnmatch.fnmatchcase(flag, pattern.removesuffix("=")) for pattern in known):
        raise UsageError(f"{flag} is no flag of {dialect.tool}; --help lists them")


def parsed(dialect: Dialect, arguments: list[str]) -> Call:
    call, rest = Call(), iter(arguments)
    for argument in rest:
        if argument == "--":
            call.files += rest
        elif argument.startswith("-") and argument != "-":
            _take_flag(dialect, argument, rest, call)
        else:
            call.files.append(argument)
    if len(call.files) > (1 if dialect.speak else 2):
        raise UsageError(f"too many files: {', '.join(call.files)}")
    return call


def _about(dialect: Dialect, in_full: bool) -> Iterator[str]:
    yield f"ehsp {__version__}, standing in for {dialect.tool}. This is ehsp, not {dialect.tool}."
    if in_full:
        yield f"\nUsage: ehsp-{dialect.tool.lower()} {dialect.usage}"
        yield "Without a file it reads standard input. Exit status: 10 true, 20 false, 0 unknown.\n"
        lists = {"Honoured": [*dialect.honoured], "Ignored": dialect.ignored.split(), "Refused": [*dialect.refused]}
        for title, flags in lists.items():
            text = f"{title}: {' '.join(flags) or 'none'}"
            yield from textwrap.wrap(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _solve(dialect: Dialect, call: Call, request: "Request") -> bool | None:
    from ehsp.cli.deciding import Printer, decide_file
    from ehsp.cli.streams import emit_lines
    from ehsp.formats.answers import answer_lines, spelled

    assert dialect.speak is not None
    request.run.limits = {
        ("decisions", "refinements"): call["decisions"],
        ("conflicts", "solutions", "refinements"): call["backtracks"],
    }
    request = request._replace(jobs=call["jobs"] or 1, recounts=dialect.recounts and call["values"] > 0)
    if request.run.certify:
        request = request._replace(certificate="-", states_verdict=True)
    result, _ = decide_file(request, printer := Printer(as_json=False))
    lines = answer_lines(result.truth, printer.header, result.assignment)
    if not request.run.certify or result.truth is None:
        emit_lines(
            dialect.speak(dialects.Printed(result.truth, lines, spelled(result.assignment or {})), call["values"] > 0)
        )
    return result.truth


def _preprocess(call: Call, request: "Request") -> bool | None:
    from ehsp.cli.simplifying import Outputs, simplify_file
    from ehsp.cli.streams import check_outputs

    # Bloqqer may write over its input, which is read whole by then.
    check_outputs([], call.file(1))
    target = None if call["silent"] or not call.settings.get("output", 1) else call.file(1)
    outputs = Outputs(target, keeps_witness=True)
    return simplify_file(request.file, request.lenient, request.run, request.memory, outputs)


def stand_in(dialect: Dialect, arguments: list[str]) -> int:
    from ehsp.api.pipeline import new_run
    from ehsp.cli.deciding import Request
    from ehsp.cli.streams import EXIT_STATUS, emit_lines

    if asked := next((argument for argument in arguments if argument in (*HELP, *VERSION)), None):
        emit_lines(_about(dialect, in_full=asked in HELP))
        return 0
    call = parsed(dialect, arguments)
    options = {name: bool(value) for name, value in call.settings.items() if name in TECHNIQUES}
    run = new_run("default", options, call.settings.get("timeout") or None, call["seed"], call["certificate"] > 0)
    request = Request(call.file(0), run, call["lenient"] > 0, call["memory"] or None)
    return EXIT_STATUS[_solve(dialect, call, request) if dialect.speak else _preprocess(call, request)]


def _main(dialect: Dialect) -> NoReturn:
    run_and_exit(partial(stand_in, dialect, sys.argv[1:]))


depqbf, caqe, quabs, bloqqer = (
    partial(_main, dialect) for dialect in (dialects.DEPQBF, dialects.CAQE, dialects.QUABS, dialects.BLOQQER)
)
