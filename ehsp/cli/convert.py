"""`ehsp convert`."""

import click

from ehsp.cli import common
from ehsp.formats.formulas import format_by_name, write


@click.command("convert", short_help="Convert between QDIMACS and QCIR.")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--to", type=click.Choice(["qdimacs", "qcir"]), help="The format, where OUT's name does not tell it.")
@common.lenient_option
def command(source: str, target: str, to: str | None, lenient: bool) -> None:
    """Write the formula IN to OUT; - is standard input or output.

    OUT's suffixes choose the format and the compression; failing that, the format is the one that IN does not have.
    Gates are recovered from clauses where they can be. The outermost block always stays, so witnesses carry over.
    """
    common.check_outputs([source], target)
    instance = common.read_formula(source, lenient)
    to = to or format_by_name(target) or ("qdimacs" if instance.gate_count else "qcir")
    write(instance, target, format=to)
