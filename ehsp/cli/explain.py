"""`ehsp explain`."""

from functools import partial
from typing import Any

import click

from ehsp.api.asking import Answer, Tell, ask
from ehsp.api.explaining import Member, explained, members, with_only
from ehsp.cli import common, streams
from ehsp.cli.asking import ask_file, print_reply
from ehsp.formats.answers import answer_lines
from ehsp.formats.formulas import write
from ehsp.logic.instance import Subject
from ehsp.queries.cores import MINIMAL, SMALLEST
from ehsp.terms.model import Model


def _spelled(member: Member) -> str:
    text = member.text and " ".join(member.text.split())
    where = f"{member.kind} {member.place}" + (f", line {member.line}" if member.line else "")
    return f"{where}: {text}" if text else where


@click.command("explain", short_help="Say why a formula is false.")
@click.argument("file")
@click.option("--smallest", is_flag=True, help="Find a set with the fewest members, which takes longer.")
@click.option("--output", metavar="OUT", help="Also write the set as a formula.")
@common.format_options
@common.query_options
def command(file: str, smallest: bool, output: str | None, to: str | None, cleansed: bool, **flags: Any) -> int:
    """Print a set of FILE's clauses or assertions that is still false, and is true without any one of them.

    At a limit it prints the smallest set so far, and says that this may not be minimal.

    Exit status: 20 if the formula is false, 10 if it is true, and 0 at a limit.
    """
    streams.check_outputs([file], output)
    request, kind = common.request_of(file, **flags), SMALLEST if smallest else MINIMAL

    def asker(subject: Subject, _tell: Tell) -> Answer[list[Member]]:
        answer = ask(subject, partial(explained, kind), request.run, survives_ctrl_c=True)
        if answer.value is None:
            return Answer(None, answer.cause)
        if output:
            own = "smt2" if isinstance(subject, Model) else "qcir" if subject.signature.gate_count else "qdimacs"
            write(
                with_only(subject, answer.value),
                output,
                format=common.output_format(output, to, cleansed, own),
                cleansed=cleansed,
            )
        return Answer(members(subject, answer.value), answer.cause)

    reply = ask_file(request, asker, strict=False)
    truth = False if reply.value is not None else None if reply.reason else True
    lines = [*answer_lines(truth, reply.header.counts, None), *map(_spelled, reply.value or [])]
    if reply.value is not None and reply.reason:
        lines.append(f"c these are false together, but may not be {'the fewest' if smallest else 'minimal'}")
    if output and reply.value is None:
        streams.remark(f"{output} was not written")
    core = None if reply.value is None else [each._asdict() for each in reply.value]
    status = print_reply(
        request, reply, truth, lines, output == "-", core=core, minimal=truth is False and not reply.reason
    )
    return 0 if reply.reason else status
