"""Solvers for planning tasks: search guided by heuristics that are derived from the model."""

from __future__ import annotations

from collections.abc import Callable

from dypdl_tools.dypdl.model import Model
from dypdl_tools.solve.kernels.costs import Costs
from dypdl_tools.solve.options import Options
from dypdl_tools.solve.run import Run

SOLVERS: dict[str, Callable[[Run], None]] = {}
CORES: tuple[str, ...] = ()


def choose(model: Model, costs: Costs, options: Options) -> str | None:
    return None
