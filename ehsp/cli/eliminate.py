"""`ehsp eliminate`."""

from functools import partial
from typing import Any

import click

from ehsp.api.asking import Answer, Tell, ask
from ehsp.api.elimination import eliminated
from ehsp.cli import common, streams
from ehsp.cli.asking import ask_file, print_reply
from ehsp.formats.formulas import write
from ehsp.logic.instance import Subject
from ehsp.terms.model import Model


@click.command("eliminate", short_help="Eliminate all quantifiers but the outermost.")
@click.argument("file")
@click.option("--output", metavar="OUT", default="-", help="Write here, not to standard output.")
@common.format_options
@common.query_options
def command(file: str, output: str, to: str | None, cleansed: bool, **flags: Any) -> int:
    """Write the condition on the outermost block under which the rest of FILE is true, with no quantifier.

    In SMT-LIB, the declared constants stay. It is SMT-LIB, unless OUT's suffix or --to says otherwise. At a limit it is
    the shortest exact form so far. If there is none yet, nothing is written and the exit status is 1.
    """
    streams.check_outputs([file], output)
    request, to = common.request_of(file, **flags), common.output_format(output, to, cleansed, "smt2")

    def asker(subject: Subject, tell: Tell) -> Answer[Model]:
        return ask(subject, partial(eliminated, True), request.run, tell, survives_ctrl_c=True)

    reply = ask_file(request, asker)
    if reply.value is not None:
        write(reply.value, output, format=to, cleansed=cleansed)
    else:
        streams.remark(f"{'the formula' if output == '-' else output} was not written")
    print_reply(request, reply, None, [], output == "-", written=reply.value is not None)
    return int(reply.value is None)
