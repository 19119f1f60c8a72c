"""Cycles that improve the cost, around which a search would go for ever."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from dypdl_tools.dypdl.expressions import BOOL, Const, Cost, Op, Var
from dypdl_tools.dypdl.model import Model, State, Step
from dypdl_tools.solve.result import Result
from dypdl_tools.solve.run import Run, Stop

_FIRST_LOOK = 1000


class ImprovingCycle(Exception):
    """`steps` lead from the target to `state`, and pass it on the way at a worse cost."""

    def __init__(self, steps: Sequence[Step], state: State) -> None:
        super().__init__()
        self.steps, self.state = steps, state


class CycleWatch:
    """Looks at the search's newest path, ever more seldom."""

    def __init__(self, run: Run) -> None:
        self._run, costs = run, run.costs
        self._needed = costs.algebra.operator == "+" and costs.may_improve and not costs.is_acyclic
        self._since, self._due = run.expanded, _FIRST_LOOK

    def look(self, newest_path: Callable[[], Sequence[Step]]) -> None:
        run = self._run
        if not self._needed or run.expanded - self._since < self._due:
            return
        self._due *= 2
        steps, state = newest_path(), run.model.target
        g: float = 0
        assert state is not None
        seen = {state: g}
        for index, step in enumerate(steps):
            g += run.semantics.cost(state, step, 0)
            state = run.semantics.apply(state, step)
            if run.costs.is_better(g, seen.setdefault(state, g)):
                raise ImprovingCycle(steps[: index + 1], state)
            if index % 256 == 0:
                run.checkpoint()


def settle_cycle(run: Run, cycle: ImprovingCycle, solve: Callable[..., Result]) -> None:
    """Stop if a solution passes the cycle, as none is then optimal; else rule the cycle out."""

    def within_limits(progress: Result) -> None:
        run.checkpoint()

    escape = solve(
        _without_costs(replace(run.model, target=cycle.state)),
        solver="brfs",
        first=True,
        memory_limit=run.options.memory_limit,
        on_progress=within_limits,
    )
    if escape.steps is not None:
        run.offer([*cycle.steps, *escape.steps])
        raise Stop("there is no optimum: a cycle improves the cost without end")
    if escape.status != "infeasible":
        run.checkpoint()
        raise Stop(escape.stopped_by)
    differences = [
        Op(BOOL, "!=", (Var(variable.type, variable.name), Const(variable.type, value)))
        for variable, value in zip(run.model.variables, cycle.state, strict=True)
    ]
    elsewhere = Op(BOOL, "or", (Const(BOOL, False), *differences))
    if cycle.state == run.model.target:
        run.finish()
    run.model = replace(run.model, constraints=(*run.model.constraints, elsewhere))
    run.costs = replace(run.costs, model=run.model)
    del run.kernel, run.semantics


def _without_costs(model: Model) -> Model:
    free = Cost(model.cost_type)
    transitions = tuple(replace(each, cost=free) for each in model.transitions)
    return replace(model, transitions=transitions, dual_bounds=())
