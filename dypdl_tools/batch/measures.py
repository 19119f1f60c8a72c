"""The measures of Kuroiwa and Beck's experiments, from the rows of batches."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from dypdl_tools.batch.flags import flag
from dypdl_tools.batch.results import FILE_NAME, Row, read_rows, solver_name
from dypdl_tools.errors import InputError, Position

#: A value from each time on, in the order of the times.
Curve = list[tuple[float, float]]

_ANSWERED = ("optimal", "feasible", "infeasible", "translated", "passed", "failed")
_PROVED = ("optimal", "infeasible")


@dataclass(frozen=True)
class Run:
    """One task with one solver. `best` is the best cost that any run found for the task."""

    row: Row
    solver: str
    best: float | None

    @property
    def is_search(self) -> bool:
        return self.row["action"] == "solve"

    @property
    def answered(self) -> bool:
        return self.row["status"] in _ANSWERED

    @property
    def proved(self) -> bool:
        return self.row["status"] in _PROVED

    @property
    def seconds(self) -> float:
        return self.row.get("total_seconds") or 0.0

    @property
    def horizon(self) -> float:
        return self.row["options"].get("time_limit") or self.seconds

    @property
    def history(self) -> list[list[float]]:
        return self.row.get("history") or []

    @property
    def gap(self) -> float:
        return 0.0 if self.proved else relative_gap(self.row.get("cost"), self.row.get("bound"))

    def gap_to_best(self, side: str) -> Curve:
        """How far the `cost` or the `bound` lies from the best cost, over time."""
        column = 1 if side == "cost" else 2
        curve = [(0.0, 1.0)]
        curve += [(point[0], relative_gap(point[column], self.best)) for point in self.history]
        return [*curve, (self.seconds, 0.0)] if self.row["status"] == "infeasible" else curve

    @property
    def primal_integral(self) -> float:
        curve = [(min(time, self.horizon), gap) for time, gap in self.gap_to_best("cost")]
        ends = [time for time, _ in curve[1:]] + [self.horizon]
        return sum(gap * (end - start) for (start, gap), end in zip(curve, ends, strict=True))


class Summary(NamedTuple):
    """A domain of None stands for all. The two means exist only for `solve`."""

    domain: str | None
    solver: str
    tasks: int
    solved: int
    proved: int
    errors: int
    optimality_gap: float | None
    primal_integral: float | None


def relative_gap(one: float | None, other: float | None) -> float:
    if one is None or other is None:
        return 1.0
    if one == other:
        return 0.0
    larger = max(abs(one), abs(other))
    # With opposite signs the quotient passes 1, which stands for knowing nothing.
    return min(abs(one - other) / larger, 1.0) if math.isfinite(larger) else 1.0


def task_identity(row: Row) -> Hashable:
    """Equal for the rows of one task, whatever it is called in their folders."""
    return json.dumps([row["inputs"], row.get("index")], sort_keys=True)


def read_runs(folders: Sequence[Path]) -> list[Run]:
    rows = []
    for folder in {folder.resolve(): folder for folder in folders}.values():
        if not (folder / FILE_NAME).is_file():
            hint = "give the -o folder of `dypdl batch`"
            raise InputError(f"there is no {FILE_NAME} here", Position(str(folder)), hint)
        rows += [(str(folder), row) for row in read_rows(folder / FILE_NAME).values()]
    costs = defaultdict(list)
    for _, row in rows:
        if row.get("cost") is not None:
            costs[task_identity(row)].append(row["cost"])
    # A run that failed early never learnt the direction of its task.
    maximized = {task_identity(row) for _, row in rows if row.get("maximize")}
    best = {task: (max if task in maximized else min)(found) for task, found in costs.items()}
    return [
        Run(row, label, best.get(task_identity(row)))
        for (_, row), label in zip(rows, _labels(rows), strict=True)
    ]


def _labels(rows: Sequence[tuple[str, Row]]) -> list[str]:
    """Each row's solver, with the options or the folder that set it apart from its namesakes."""
    names = [solver_name(row["options"]) or row["action"] for _, row in rows]
    flags = [{flag(*item) for item in row["options"].items()} for _, row in rows]
    common: dict[str, set[str]] = {}
    for name, own in zip(names, flags, strict=True):
        common[name] = common.get(name, own) & own
    labels = [
        " ".join([name, *sorted(own - common[name])])
        for name, own in zip(names, flags, strict=True)
    ]
    folders = defaultdict(set)
    for label, (folder, row) in zip(labels, rows, strict=True):
        folders[label, task_identity(row)].add(folder)
    repeated = {label for (label, _), places in folders.items() if len(places) > 1}
    return [
        f"{label} ({folder})" if label in repeated else label
        for label, (folder, _) in zip(labels, rows, strict=True)
    ]


def by_solver(runs: Iterable[Run]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.solver].append(run)
    return dict(sorted(groups.items()))


def summarize(runs: Sequence[Run]) -> list[Summary]:
    """A line for each domain and solver, and then one for each solver."""
    domains: dict[str | None, list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.row["domain"]):
        domains[run.row["domain"]].append(run)
    return [
        Summary(
            domain,
            solver,
            len(own),
            sum(run.answered for run in own),
            sum(run.proved for run in own),
            sum(run.row["status"] == "error" for run in own),
            fmean(run.gap for run in own) if own[0].is_search else None,
            fmean(run.primal_integral for run in own) if own[0].is_search else None,
        )
        for domain, members in (*domains.items(), (None, runs))
        for solver, own in by_solver(members).items()
    ]


def mean_curve(curves: Sequence[Curve]) -> Curve:
    changes = sorted(
        (time, value - before)
        for curve in curves
        for (time, value), before in zip(curve, [0.0, *(v for _, v in curve)], strict=False)
    )
    total, mean = 0.0, {}
    for time, change in changes:
        total += change
        mean[time] = total / len(curves)
    return list(mean.items())
