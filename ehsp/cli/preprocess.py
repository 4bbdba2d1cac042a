"""`ehsp preprocess`."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

from ehsp.api.pipeline import new_run
from ehsp.api.simplification import simplify_in
from ehsp.base.options import SIMPLIFY
from ehsp.cli import common
from ehsp.cli.supervisor import supervise
from ehsp.formats import maps
from ehsp.formats.formulas import write
from ehsp.logic.instance import Instance

OUTCOMES = {True: "true", False: "false", None: "undecided"}


def _size(instance: Instance) -> str:
    cnf = instance.cnf
    counts = f"{cnf.variable_count} variables ({int((cnf.depth % 2).sum())} universal), {cnf.clause_count} clauses"
    return f"{cnf.block_count} blocks, {counts}, {len(cnf.literals)} literals"


@click.command("preprocess", short_help="Simplify a formula for any solver.")
@click.argument("file")
@click.option("--emit", metavar="OUT", default="-", help="Write here, not to standard output.")
@click.option("--map", "map_path", metavar="FILE", help="Write what `ehsp extend` needs to carry answers back.")
@click.option("--timeout", type=common.Seconds(0), help="Stop simplifying after this long, and write what there is.")
@common.format_options
@common.memory_option
@common.seed_option
@common.lenient_option
@common.table_options(SIMPLIFY)
def command(
    file: str,
    emit: str,
    map_path: str | None,
    timeout: float | None,
    to: str | None,
    cleansed: bool,
    memory: int | None,
    seed: int,
    lenient: bool,
    preset: str,
    **options: Any,
) -> int:
    """Write a simpler formula with the same truth as FILE: QDIMACS, unless OUT's suffix or --to says otherwise.

    Exit status: 10 if that decided it true, 20 if false, and 0 otherwise.
    """
    common.check_outputs([file], emit, map_path)
    run, to = new_run(preset, options, timeout, seed), common.output_format(emit, to, cleansed)

    def task(_tell: object) -> bool | None:
        instance = common.read_formula(file, lenient, may_be_short=True)
        way_back = simplify_in(run, instance)
        if cleansed:
            way_back = replace(way_back, numbers=np.arange(1, len(way_back.numbers) + 1, dtype=np.int32))
        instance.vouch_for(truth := way_back.simplified.truth)
        run.stage = "writing"
        if map_path:
            maps.save(map_path, way_back)
        # Every variable stays in a circuit's prefix, so that its answers and certificates fit the map.
        write(way_back.simpler, emit, format=to, cleansed=cleansed, recover_gates=False)
        common.remark(f"before: {_size(instance)}")
        common.remark(f"after:  {_size(way_back.simpler)}; {OUTCOMES[truth]} in {run.seconds:.2f} s")
        return truth

    return common.EXIT_STATUS[supervise(task, run, memory, strict=False)]
