"""Taking the steps of a plan on the kernel, which is far quicker than a check of the plan."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

from dypdl_tools.dypdl.model import Step
from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS, Successor
from dypdl_tools.solve.native.structs import address
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.greedy_records import Walker
from dypdl_tools.solve.search.session import Root, target_root

ELIMINATION_CORE = "dypdl_tools.solve.search.elimination_core"


class Start(NamedTuple):
    """The state that a search starts from, and the steps that lead there."""

    root: Root
    steps: Sequence[Step] = ()


def new_walker(run: Run, root: Root) -> Walker:
    if (stepper := run.kernel.stepper()) is None:
        raise UnsupportedError("the kernel of this model cannot take single steps")
    here, there = ((ctypes.c_int64 * (SUCCESSOR_WORDS + stepper.width))() for _ in range(2))
    walker = Walker(stepper, here, there)
    root.write(walker.here)
    return walker


def numbered(run: Run, plan: Sequence[Step]) -> ctypes.Array[ctypes.c_int64]:
    return (ctypes.c_int64 * len(plan))(*map(run.kernel.number, plan))


def start_after(run: Run, root: Root, steps: Sequence[Step]) -> Start:
    """Where the first steps of a plan lead, as far as the kernel can take them."""
    walker = new_walker(run, root)
    taken = run.core(ELIMINATION_CORE).call("walk", walker, numbered(run, steps), len(steps))
    state = Successor.from_address(address(walker.here))
    row = [walker.here[SUCCESSOR_WORDS + word] for word in range(len(root.row))]
    return Start(Root(state.f, state.h, state.g, row), steps[:taken])


def offer_plan(run: Run, steps: Sequence[Step]) -> bool:
    """`Run.offer`. Once there is a plan, a better one is priced here, and its check may wait."""
    if run.steps is None:
        return run.offer(steps)
    end = start_after(run, target_root(run), steps)
    if len(end.steps) < len(steps):
        return run.offer(steps)
    return end.root.f <= run.limit and run.offer(steps, run.costs.cost(end.root.f))
