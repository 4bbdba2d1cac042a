"""Simplify a file under limits, and write the result."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehsp.api.simplification import simplify_in
from ehsp.cli import streams
from ehsp.cli.supervisor import supervise
from ehsp.formats import maps
from ehsp.formats.formulas import write
from ehsp.kernels.work import Run
from ehsp.logic.instance import Instance

OUTCOMES = {True: "true", False: "false", None: "undecided"}


class Outputs(NamedTuple):
    formula: str | None
    map: str | None = None
    format: str = "qdimacs"
    cleansed: bool = False
    keeps_numbers: bool = False  # however sparse they are
    is_quiet: bool = False


def _size(instance: Instance) -> str:
    cnf = instance.cnf
    counts = f"{cnf.variable_count} variables ({int((cnf.depth % 2).sum())} universal), {cnf.clause_count} clauses"
    return f"{cnf.block_count} blocks, {counts}, {len(cnf.literals)} literals"


def simplify_file(file: str, lenient: bool, run: Run, memory: int | None, outputs: Outputs) -> bool | None:
    def task(_tell: object) -> bool | None:
        instance = streams.read_formula(file, lenient, may_be_short=True)
        way_back = simplify_in(run, instance, np.zeros(0, np.int64) if outputs.keeps_numbers else None)
        if outputs.cleansed:
            way_back = replace(way_back, numbers=np.arange(1, len(way_back.numbers) + 1, dtype=np.int32))
        instance.vouch_for(truth := way_back.simplified.truth)
        run.stage = "writing"
        if outputs.map:
            maps.save(outputs.map, way_back)
        if outputs.formula:
            # Every variable stays in a circuit's prefix, so that its answers and certificates fit the map.
            write(
                way_back.simpler, outputs.formula, format=outputs.format, cleansed=outputs.cleansed, recover_gates=False
            )
        if not outputs.is_quiet:
            streams.remark(f"before: {_size(instance)}")
            streams.remark(f"after:  {_size(way_back.simpler)}; {OUTCOMES[truth]} in {run.seconds:.2f} s")
        return truth

    return supervise(task, run, memory, strict=False)
