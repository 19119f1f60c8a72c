"""Kernels: all that a search knows of a model."""

from __future__ import annotations

from collections.abc import Callable

from dypdl_tools.dypdl.model import Model
from dypdl_tools.solve.kernels.costs import Costs
from dypdl_tools.solve.kernels.interface import Kernel


def make_kernel(
    model: Model, costs: Costs, say: Callable[[str], object], recursion: bool = False
) -> Kernel:
    if not recursion and not any(each.parameters for each in model.transitions):
        from dypdl_tools.solve.kernels import tabled

        if tabled.suits(model):
            return tabled.TabledKernel(model, costs, say)
    from dypdl_tools.solve.kernels.generated.kernel import GeneratedKernel

    return GeneratedKernel(model, costs, say, recursion=recursion)
