"""Plots of comparisons, and pictures of graphs."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ehsp.base.errors import EhspError
from ehsp.base.extras import require
from ehsp.base.output import STANDARD, format_suffix, output_file
from ehsp.lab.report import printable
from ehsp.lab.summary import Comparison, penalised

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMATS = ("png", "svg", "pdf")
MOST_DRAWN_NODES = 300
FASTEST_SECONDS = 0.01
# Colours repeat after ten lines, so later ones are dotted and take other markers.
LINE_STYLES = [f"{marker}-" for marker in "osD^v<>Ph*"] + [f"{marker}:" for marker in "x+|1234"]
NODE_COLOURS = {"e": "#9ecae1", "a": "#fdae6b", None: "#d9d9d9"}


def picture_format(path: str) -> str:
    if (suffix := "svg" if path == STANDARD else format_suffix(path)) not in PICTURE_FORMATS:
        raise EhspError(f"{path}: a picture's name ends in .{', .'.join(PICTURE_FORMATS)}")
    require("matplotlib", "plot")
    return suffix


@contextlib.contextmanager
def picture(path: str, width: float, height: float) -> Iterator["Figure"]:
    suffix = picture_format(path)
    import matplotlib
    from matplotlib.figure import Figure

    # Names are text, not mathematics.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield (figure := Figure(figsize=(width, height), dpi=110, layout="constrained"))
        figure.savefig(drawn := io.BytesIO(), format=suffix)
        with output_file(path) as file:
            file.write(drawn.getbuffer())


def logarithmic(axes: Any, which: str) -> None:
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        getattr(axes, f"{name}axis").set_major_formatter(lambda value, _: f"{value:,.10g}")
        getattr(axes, f"{name}axis").set_minor_formatter("")
    axes.grid(alpha=0.3)


def save_cactus(comparison: Comparison, path: str) -> None:
    with picture(path, 8, 4.8) as figure:
        axes, lines, labels = figure.subplots(), [], []
        ranked = sorted(comparison.by_solver.items(), key=lambda item: sum(map(penalised, item[1])))
        for (name, rows), style in zip(ranked, itertools.cycle(LINE_STYLES)):
            times = sorted(max(row.seconds, FASTEST_SECONDS) for row in rows if row.truth is not None)
            counts = [(done + 1) / comparison.seeds for done in range(len(times))]
            lines += axes.plot(counts, times, style, markersize=3, linewidth=1)
            labels.append(f"{printable(name)} ({comparison.solved(rows)})")
        logarithmic(axes, "y")
        axes.set(xlabel="formulas solved", ylabel="seconds for each", xlim=(0, None))
        axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def save_scatter(comparison: Comparison, path: str) -> None:
    """Points above the diagonal are wins of the first contender. The dashed lines hold the unsolved."""
    (first, baseline), *others = comparison.by_solver.items()
    others = others or [(first, baseline)]
    columns, unsolved = min(3, len(others)), 2 * comparison.timeout
    rows = -(-len(others) // columns)
    limits = min(0.8 * FASTEST_SECONDS, unsolved / 10), 1.5 * unsolved
    with picture(path, 3.6 * columns, 3.6 * rows) as figure:
        for position, (name, results) in enumerate(others, 1):
            axes = figure.add_subplot(rows, columns, position)
            across, up = ([max(penalised(row), FASTEST_SECONDS) for row in side] for side in (baseline, results))
            axes.scatter(across, up, s=14, alpha=0.6)
            axes.plot(limits, limits, color="grey", linewidth=0.8)
            axes.plot(
                [limits[0], unsolved, unsolved], [unsolved, unsolved, limits[0]], "--", color="grey", linewidth=0.8
            )
            logarithmic(axes, "xy")
            axes.set(xlabel=f"{printable(first)}, seconds", ylabel=f"{printable(name)}, seconds")
            axes.set(xlim=limits, ylim=limits, title="dashed: unsolved")


def save_graph(graph: Any, path: str) -> None:
    """A picture if the name says so, and GraphML if not."""
    import networkx

    if format_suffix(path) not in PICTURE_FORMATS:
        with output_file(path) as file:
            networkx.write_graphml(graph, file)
        return
    if len(graph) > MOST_DRAWN_NODES:
        raise EhspError(f"{path}: {len(graph)} nodes are too many to draw (at most {MOST_DRAWN_NODES}); write .graphml")
    side = 4 + len(graph) ** 0.5 / 2
    with picture(path, side, side) as figure:
        axes = figure.subplots()
        networkx.draw_networkx(
            graph,
            networkx.spring_layout(graph, k=2 / (1 + len(graph)) ** 0.5, iterations=200, seed=0),
            ax=axes,
            labels={node: printable(name) for node, name in graph.nodes(data="name")},
            node_color=[NODE_COLOURS[kind] for _, kind in graph.nodes(data="quantifier")],
            edge_color=["#d62728" if sign == -1 else "#555555" for *_, sign in graph.edges(data="sign")],
            font_size=8,
        )
        negated = "" if graph.is_directed() else ", grey: clause, red: negated"
        axes.set_title(f"blue: existential, orange: universal{negated}", fontsize=9)
        axes.set_axis_off()
