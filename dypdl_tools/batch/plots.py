"""The plots of a report, as SVG. No name from a user's file enters them."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from dypdl_tools.batch.measures import Curve, Run, by_solver, mean_curve

#: Okabe and Ito's colours, which colour-blind readers can tell apart, and then more.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_COLOURS_BEYOND = ("#882255", "#999933", "#332288", "#44aa99", "#aa4499", "#661100")
_EARLIEST = 0.01

Palette = Mapping[str, str]


def palette(runs: Sequence[Run]) -> Palette:
    colours = _COLOURS + _COLOURS_BEYOND
    return {solver: colours[place % len(colours)] for place, solver in enumerate(by_solver(runs))}


def cactus(runs: Sequence[Run], colours: Palette) -> str:
    """How many tasks had a first answer (dashed) and a proof (solid) by each time."""
    axes = _axes("tasks", runs)
    for solver, own in by_solver(runs).items():
        answers = [_first_answer(run) for run in own if run.answered]
        for times, style in ((answers, "--"), ([run.seconds for run in own if run.proved], "-")):
            counts = [(time, count) for count, time in enumerate(sorted(times), 1)]
            _steps(axes, [(0, 0), *counts], _end(own), colours[solver], style)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return _svg(axes)


def mean_gaps(runs: Sequence[Run], colours: Palette) -> str:
    """The mean distance of the cost (solid) and the bound (dashed) from the best known cost."""
    axes = _axes("mean gap to the best known cost", runs)
    for solver, own in by_solver(runs).items():
        for side, style in (("cost", "-"), ("bound", "--")):
            curve = mean_curve([run.gap_to_best(side) for run in own])
            _steps(axes, curve, _end(own), colours[solver], style)
    axes.set_ylim(-0.03, 1.03)
    return _svg(axes)


def progress(runs: Sequence[Run], colours: Palette) -> str:
    """The cost (solid) and the bound (dashed) of the runs of one task."""
    axes = _axes("cost and bound", runs, (3.9, 2.5))
    for run in runs:
        for column, style in ((1, "-"), (2, "--")):
            known = ((at[0], at[column]) for at in run.history if at[column] is not None)
            curve = [(time, value) for time, value in known if math.isfinite(value)]
            _steps(axes, curve, run.seconds, colours[run.solver], style, marker=".")
    return _svg(axes)


def _first_answer(run: Run) -> float:
    return next((time for time, cost, _ in run.history if cost is not None), run.seconds)


def _end(runs: Sequence[Run]) -> float:
    return max(_EARLIEST, *(run.seconds for run in runs))


def _axes(label: str, runs: Sequence[Run], size: tuple[float, float] = (6, 3.6)) -> Any:
    axes = Figure(size, layout="tight").subplots()
    start = min(run.history[0][0] if run.history else run.seconds for run in runs)
    low, high = 0.8 * max(start, _EARLIEST), 1.25 * max(_end(runs), start)
    # A shorter span would hold fewer than two ticks.
    low = min(low, high / 5)
    axes.set(xscale="log", xlim=(low, high), xlabel="seconds", ylabel=label)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    return axes


def _steps(axes: Any, curve: Curve, end: float, colour: str, style: str, marker: str = "") -> None:
    if curve:
        points = [*curve, (max(end, curve[-1][0]), curve[-1][1])]
        times = [max(time, _EARLIEST / 10) for time, _ in points]
        values = [float(value) for _, value in points]
        axes.step(times, values, where="post", color=colour, linestyle=style, marker=marker)


def _svg(axes: Any) -> str:
    text = io.StringIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dypdl"}):
        axes.figure.savefig(text, format="svg", metadata=metadata)
    return "<svg" + text.getvalue().partition("<svg")[2]
