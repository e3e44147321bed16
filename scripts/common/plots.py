"""Draws the plots. matplotlib is loaded late: a child's peak memory starts at its parent's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

Series = dict[str, list[tuple[float, float]]]


def new_figure(panels: int) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(4.8 * panels, 3.2), layout="constrained")


def save(figure: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def lines(path: Path, across: str, panels: Sequence[tuple[str, Series]]) -> None:
    """Plots side by side: time on a logarithmic scale, and the others from zero."""
    figure = new_figure(len(panels))
    for axes, (label, series) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for name, points in series.items():
            axes.plot(*zip(*points, strict=True), marker="o", label=name)
        axes.set(xlabel=across, ylabel=label, xscale="log")
        axes.set(**({"yscale": "log"} if label == "seconds" else {"ylim": (0, None)}))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(alpha=0.3)
        axes.legend()
    save(figure, path)
