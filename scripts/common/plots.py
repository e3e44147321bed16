"""Draws the line plots of the benchmarks.

matplotlib is imported only when it is needed. The peak memory that the kernel reports for a child
process starts at the size of its parent, so this script must stay small while it measures.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

# The (x, y) points of each line, by the name of the line.
Series = dict[str, list[tuple[float, float]]]


def new_figure(panel_count: int) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(4.8 * panel_count, 3.2), layout="constrained")


def save(figure: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def draw_lines(path: Path, x_label: str, panels: Sequence[tuple[str, Series]]) -> None:
    """Draw a panel for each y label. Seconds get a logarithmic axis, and others start at zero."""
    figure = new_figure(len(panels))
    for axes, (y_label, series) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for name, points in series.items():
            axes.plot(*zip(*points, strict=True), marker="o", label=name)
        axes.set(xlabel=x_label, ylabel=y_label, xscale="log")
        if y_label == "seconds":
            axes.set(yscale="log")
        else:
            axes.set(ylim=(0, None))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(alpha=0.3)
        axes.legend()
    save(figure, path)
