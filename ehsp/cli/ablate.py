"""`ehsp ablate`."""

import functools
from dataclasses import replace
from typing import Any

import click

from ehsp.base.options import PRESETS
from ehsp.cli.comparing import Settings, compare, contender, settings_options

PAPER_VARIANTS = ("-HBR", "-EQR", "-HBR -EQR", "no surveys=--no-surveys")


@click.command("ablate", short_help="Measure what each idea buys.")
@click.option("--preset", type=click.Choice(list(PRESETS)), default="default", help="The full system.")
@click.option("--flags", default="", help="Flags of `ehsp solve` for the full system and every variant.")
@click.option("--variant", "variants", multiple=True, metavar="[NAME=]FLAGS", help="Flags of `ehsp solve`; may repeat.")
@functools.partial(settings_options, seeds=3, results_name="ablate.jsonl")
def command(preset: str, flags: str, variants: tuple[str, ...], **settings: Any) -> int:
    """Compare a preset with variants of it on the same formulas and seeds. A killed run resumes.

    Without --variant these are -HBR, -EQR, both off, and no surveys. Each difference comes with a 95% interval; where
    that includes zero, the difference may be noise.
    """
    base = contender(f"full=--preset {preset} {flags}".strip())
    changes = map(contender, variants or PAPER_VARIANTS)
    contenders = [base, *(replace(each, command=f"{base.command} {each.command}") for each in changes)]
    return compare(contenders, Settings(**settings), effort=True)
