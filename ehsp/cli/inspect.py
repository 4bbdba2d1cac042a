"""`ehsp inspect`."""

import json
from collections.abc import Iterator
from typing import Any

import click

from ehsp.api import inspection
from ehsp.api.formula import formula_of
from ehsp.api.options import rho_of
from ehsp.base.atomic import together
from ehsp.cli import common, streams
from ehsp.heuristics.surveys import MOST_SWEEPS, TOLERANCE

MOST_SHOWN_SETS = 6


def _how_surveys_ended(rho: float, sweeps: int, residual: float, converged: bool, trivial: bool) -> str:
    method = {1.0: "survey propagation", 0.0: "belief propagation"}.get(rho, "between survey and belief propagation")
    ending = "converged" if converged else f"did not converge (residual {residual:.1g})"
    text = f"rho {rho:g}, {method}: {ending} in {sweeps} sweeps"
    if trivial:
        return f"{text}; trivial, so no variable leans" + ("; a lower --rho may say more" if rho else "")
    return f"{text}, so these biases are averages that depend on --seed" if residual >= TOLERANCE else text


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield "prefix      " + " ".join(f"{kind}{size}" for kind, size in facts["prefix"])
    if sets := facts.get("dependency_sets"):
        shown = ", ".join("e{existentials} read a{universals}".format(**each) for each in sets[-MOST_SHOWN_SETS:])
        yield f"DQBF        {len(sets)} sets{', the largest' if len(sets) > MOST_SHOWN_SETS else ''}: {shown}"
    for name in ("variables", "clauses", "literals", "gates", "components"):
        yield f"{name:<12}{facts[name]}"
    yield f"surveys     {_how_surveys_ended(**facts['surveys'])}"
    if facts["surveys"]["trivial"]:
        return
    yield f"\n{'variable':<12}{'block':<8}{'positive':<10}negative"
    for bias in facts["biases"]:
        yield f"{bias['variable']!s:<11} {bias['block']:<8}{bias['positive']:<10.3f}{bias['negative']:.3f}"


@click.command("inspect", short_help="Describe a formula and draw its graphs.")
@click.argument("file")
@click.option("--top", type=click.IntRange(0), default=10, show_default=True, help="How many biases to show.")
@click.option("--rho", type=rho_of, default=1.0, metavar="R", help="1 is survey and 0 belief propagation; or auto [1].")
@click.option("--sweeps", type=click.IntRange(1), default=MOST_SWEEPS, show_default=True, help="At most this many.")
@click.option("--implication-graph", metavar="FILE", help="Write GraphML, or a picture for .png, .svg and .pdf.")
@click.option("--factor-graph", metavar="FILE", help="The same for the graph of variables and clauses.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
@common.seed_option
@common.lenient_option
@common.prefix_option
def command(
    file: str,
    top: int,
    rho: float | str,
    sweeps: int,
    implication_graph: str | None,
    factor_graph: str | None,
    as_json: bool,
    seed: int,
    lenient: bool,
    prefix: str | None,
) -> None:
    """Show the prefix, sizes, gates, components and strongest survey biases of FILE."""
    streams.check_outputs([file], implication_graph, factor_graph)
    instance = streams.FormulaFile(file, lenient, prefix).read()
    biases = inspection.survey_biases(instance, rho=rho, sweeps=sweeps, seed=seed)
    facts = inspection.describe(instance, top, biases)
    streams.emit_lines(
        [json.dumps(facts)] if as_json else _lines(facts), aside="-" in (implication_graph, factor_graph)
    )
    with together():
        for path, build in ((implication_graph, inspection.implication_graph), (factor_graph, inspection.factor_graph)):
            if path:
                from ehsp.lab.drawing import save_graph

                save_graph(build(formula_of(instance)), path)
