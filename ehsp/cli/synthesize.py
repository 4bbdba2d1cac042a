"""`ehsp synthesize`."""

from typing import Any

import click

from ehsp.api.asking import Answer, Tell, ask
from ehsp.api.synthesis import synthesized
from ehsp.base.output import STANDARD
from ehsp.cli import common, streams
from ehsp.cli.asking import ask_file, print_reply
from ehsp.cli.proving import Proof, prove
from ehsp.formats.answers import answer_lines
from ehsp.logic.instance import Subject


@click.command("synthesize", short_help="Find functions that meet a relation.")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", default=STANDARD, help="AIGER, or by suffix .smt2, .v or .c.")
@common.layout_option
@common.verify_option
@common.query_options
def command(file: str, output: str, layout: str | None, verify: bool, **flags: Any) -> int:
    """For FILE, "for all X exists Y: R", write functions for Y that meet R for every X where any Y does.

    One more output, `realizable`, is true for exactly those X. Exit status: 10 if that is every X, 20 if not, and 0
    at a limit.
    """
    streams.check_outputs([file], output)
    common.check_layout(output, layout)
    request = common.request_of(file, True, **flags)

    def asker(subject: Subject, _tell: Tell) -> Answer[bool]:
        if (answer := ask(subject, synthesized, request.run)).value is None:
            return Answer(None, answer.cause)
        prove(subject, answer.value, request.run, Proof(output, layout, verify))
        return Answer(answer.value.form.truth)

    reply = ask_file(request, asker)
    lines = answer_lines(reply.value, reply.header.counts, None)
    return print_reply(request, reply, reply.value, lines, aside=output == STANDARD)
