"""One call of `solve`: the best solution and bound so far, the limits, and the callbacks."""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

from dypdl_tools.dypdl.analysis import analyse
from dypdl_tools.dypdl.expressions import INTEGER
from dypdl_tools.dypdl.model import Model, Step
from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.claims import beats, bounds_hold
from dypdl_tools.solve.faults import explain_fault
from dypdl_tools.solve.kernels import make_kernel
from dypdl_tools.solve.kernels.cost_keys import Costs
from dypdl_tools.solve.kernels.interface import BOUND_FAULT, FAULT, TOO_NARROW, Kernel
from dypdl_tools.solve.kernels.rows import TooNarrow
from dypdl_tools.solve.native.loader import load_core
from dypdl_tools.solve.native.machine import Library
from dypdl_tools.solve.native.structs import INT_MAX, Allowance, Words
from dypdl_tools.solve.options import Options
from dypdl_tools.solve.problem import Problem, Solution
from dypdl_tools.solve.result import Improvement, Result, Status
from dypdl_tools.solve.search.records import OUT_OF_MEMORY
from dypdl_tools.support.budget import MEMORY_LIMIT, MEMORY_MARGIN, TIME_LIMIT, Budget, LimitReached
from dypdl_tools.support.collector import collector_paused
from dypdl_tools.support.resources import resident_bytes

ROUNDING = "the search is complete, but rounding may have hidden a plan"
NO_BETTER = "no solution is better than the primal bound"

_PROGRESS_SECONDS = 0.1
#: Where no callback waits for each solution, the newest is replayed this often.
_REPLAY_SECONDS = 1.0
#: A replay may pass the time limit by this much, so that a solution found at the end is kept.
_REPLAY_GRACE, _LEAST_REPLAY = 0.25, 0.1
#: Checking the model's claims along solutions may take this long, and this share of the run.
#: The solution that the run ends with is checked in any case.
_CHECK_SECONDS, _CHECK_SHARE = 0.003, 0.02
_MOST_UNCHECKED = 64


class Stop(Exception):
    """Ends the search. Without a reason, it has its proof."""

    def __init__(self, reason: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason


class Refuted(Exception):
    """A claim of the model was false. The run has a model without it, to be searched afresh."""


def unchecked(error: UnsupportedError) -> str:
    """The reason to stop at a solution that cannot be judged."""
    return f"a better plan cannot be checked: {error.message}"


class Run:
    """Its costs and bounds are those of `model`; only a `Result` has the task's."""

    def __init__(self, problem: Problem, costs: Costs, options: Options, budget: Budget) -> None:
        self.problem, self.costs, self.options = problem, costs, options
        self.model = problem.model
        self.solver = options.solver
        self.expanded = self.generated = self.rejections = 0
        #: The greatest key that a new solution may have.
        self.limit = INT_MAX
        self.primal_bound = options.primal_bound and problem.model_cost(options.primal_bound)
        if self.primal_bound is not None:
            self.limit = costs.limit_below(self.primal_bound)
        #: The steps of the best solution.
        self.steps: Sequence[Step] | None = None
        #: A sentence for each thing that was derived from the model.
        self.derived: list[str] = []
        self._cost: float | None = None
        self._bound: float | None = None
        self._judged: Solution | None = None
        self._history: list[Improvement] = []
        self.budget = budget
        self._search_started = self._reported_at = time.monotonic()
        self._judged_at = -math.inf
        self._compile_seconds = 0.0
        self._compiling = False
        self._unchecked: deque[Sequence[Step]] = deque(maxlen=_MOST_UNCHECKED)
        self._check_seconds = 0.0

    def use(self, model: Model) -> None:
        """Search another model from now on, which has the same steps and the same best cost."""
        self.model, self.costs = model, Costs(analyse(model))
        for name in ("kernel", "semantics"):
            vars(self).pop(name, None)

    @property
    def cost(self) -> float | None:
        """That of the best solution."""
        return self._cost

    @property
    def bound(self) -> float | None:
        return self._safe_bound()

    @cached_property
    def semantics(self) -> Semantics:
        return Semantics(self.model)

    @cached_property
    def kernel(self) -> Kernel:
        recursion = self.solver == "recursion"
        with self.compiling():
            return make_kernel(self.model, self.costs, self.say, recursion, self.steps is None)

    @cached_property
    def allowance(self) -> Allowance:
        """The bytes for the search's buffers. It runs out a little before the budget does."""
        most = min(self.budget.memory, (self.options.memory_limit or math.inf) - MEMORY_MARGIN)
        room = int(most) - resident_bytes() - MEMORY_MARGIN // 2
        return Allowance(max(room, 2**20))

    def core(self, module_name: str) -> Library:
        with self.compiling():
            return load_core(module_name, self.say)

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """What is done within does not count as search time."""
        nested, self._compiling = self._compiling, True
        began = time.monotonic()
        try:
            with collector_paused():
                yield
        finally:
            self._compiling = nested
            self._compile_seconds += 0 if nested else time.monotonic() - began

    def say(self, message: str) -> None:
        if self.options.on_message:
            self.options.on_message(message)

    def offer(self, steps: Sequence[Step], cost: float | None = None) -> bool:
        """Record a solution unless it is rejected or no better. With `cost`, its replay waits."""
        options, solution = self.options, None
        # With a solution in hand, little is lost if the task should not confirm a better one.
        may_wait = self.problem.is_exact and self._judged is not None
        if cost is None or options.on_solution or (self.problem.may_reject and not may_wait):
            solution = self._judge(steps)
            if solution is None:
                self.rejections += 1
                return False
            cost = solution.cost
        known = self.primal_bound if self._cost is None else self._cost
        if known is not None and not self.costs.is_better(cost, known):
            return False
        self.steps, self._cost, self._judged = steps, cost, solution or self._judged
        self.limit = self.costs.limit_below(cost)
        if self.model.dual_bounds:
            self._unchecked.append(steps)
        is_refuted = self._refutes_claim() if solution or self._beats_bound() else False
        self._record()
        stops = options.on_solution and options.on_solution(self._snapshot())
        self._stop_at_proof()
        if stops or options.first:
            raise Stop("callback" if stops else "first solution")
        if is_refuted:
            raise Refuted
        return True

    def adopt(self, steps: Sequence[Step]) -> None:
        """Record a solution that is known to be optimal, also if floats show no gain in it."""
        with contextlib.suppress(Stop, Refuted):
            self.offer(steps)
        if self.steps is not None:
            self.steps = steps

    def raise_bound(self, bound: float) -> None:
        """No solution that is better than the best one known is better than `bound`."""
        if math.isinf(bound) or not self.problem.can_prove(bound):
            return
        if self.primal_bound is not None and self._cost is None:
            bound = (max if self.model.maximize else min)(bound, self.primal_bound)
        if self._cost is not None and self.costs.is_better(self._cost, bound):
            bound = self._cost
        if self._bound is None or self.costs.is_better(self._bound, bound):
            self._bound = bound
            self._stop_at_proof()
            self._record()
            self._report()

    def finish(self) -> None:
        """No better solution is left."""
        if self._refutes_claim(for_proof=True):
            raise Refuted
        if self.costs.is_float:
            self._judge_best()
        if not self.problem.can_prove(self.primal_bound if self._cost is None else self._cost):
            raise Stop(ROUNDING)
        if self._cost is None and self.primal_bound is not None:
            self._bound = self.primal_bound
            raise Stop(NO_BETTER)
        raise Stop

    def checkpoint(self) -> None:
        """Stop at the time limit, and report progress if due. The `allowance` limits memory."""
        limit = self.options.time_limit
        if not self.budget.left or (limit is not None and self.budget.used >= limit):
            raise Stop(TIME_LIMIT)
        limit = self.options.search_time_limit
        if limit is not None and not self._compiling and self._search_seconds() >= limit:
            raise Stop(TIME_LIMIT)
        if time.monotonic() - self._reported_at >= _PROGRESS_SECONDS:
            self._report()

    def check(self, status: int, faulty: Words | Sequence[int] | None = None) -> None:
        """Raise what a core's negative status stands for; `faulty` is the row it was expanding."""
        if status == TOO_NARROW:
            raise TooNarrow
        if status == OUT_OF_MEMORY:
            raise Stop(MEMORY_LIMIT)
        if status in (FAULT, BOUND_FAULT):
            assert faulty is not None
            state = self.kernel.decode([faulty[i] for i in range(self.kernel.handle().width)])
            origin = self.problem.origin
            semantics = Semantics(origin) if origin else self.semantics
            if status == BOUND_FAULT:
                semantics.dual_bound(state)
                self.semantics.dual_bound(state)
            costs = Costs(analyse(origin)) if origin else self.costs
            raise explain_fault(semantics, costs, state, self.solver == "recursion")

    def conclude(self, stopped_by: str | None) -> Result:
        """The result. A solution that cannot be replayed in time gives way to the one before."""
        try:
            self._judge_best()
        except (LimitReached, UnsupportedError) as stop:
            stopped_by = stop.reason if isinstance(stop, LimitReached) else unchecked(stop)
            cost = self._judged and self._judged.cost
            last = max((i for i, each in enumerate(self._history) if each.cost == cost), default=-1)
            del self._history[last + 1 :]
        if stopped_by is not None:
            self._refutes_claim(is_last=True)
        else:
            self._bound = self._cost
            self._record()
            return self._snapshot("infeasible" if self._cost is None else "optimal")
        return self._snapshot(None, stopped_by)

    def _stop_at_proof(self) -> None:
        known = self._bound is not None and self._cost is not None
        if known and self.costs.key(self._bound or 0) > self.limit:
            self.finish()

    def _beats_bound(self) -> bool:
        if self._cost is None or self._bound is None:
            return False
        return beats(self.model, self._cost, self._bound)

    def _refutes_claim(self, for_proof: bool = False, is_last: bool = False) -> bool:
        """Check the newest solutions. If a claim is false, drop it and the bounds that it gave."""
        found, is_suspect = None, self._beats_bound()
        if for_proof and self.steps and not (self._unchecked and self._unchecked[-1] is self.steps):
            self._unchecked.append(self.steps)
        while self._unchecked and not found:
            seconds = _CHECK_SECONDS + _CHECK_SHARE * self.budget.used - self._check_seconds
            is_best = self._unchecked[-1] is self.steps
            if is_suspect or (is_best and (for_proof or is_last)):
                seconds = math.inf
            if seconds <= 0:
                break
            began, count = time.monotonic(), len(self._unchecked)
            with self._replay_budget().share(seconds):
                steps = self._unchecked[-1]
                found = self.problem.refute(steps, is_best and for_proof, self._keeps_bounds(steps))
                if not found:
                    self._unchecked.pop()
            self._check_seconds += time.monotonic() - began
            if not found and len(self._unchecked) == count:
                break
        if found := found or (self.problem.refute(None) if is_suspect else None):
            warnings.warn(found.warning, stacklevel=2)
            self.use(self.problem.model)
            self._bound = None
            kept = (each._replace(bound=None) for each in self._history if each.cost is not None)
            self._history = [next(same) for _, same in groupby(kept, lambda each: each.cost)]
        return found is not None

    def _keeps_bounds(self, steps: Sequence[Step]) -> bool:
        """Whether the compiled kernel shows that the solution beats none of the dual bounds."""
        kernel, model = vars(self).get("kernel"), self.problem.model
        if not (kernel and kernel.is_compiled and kernel.model is model and model.dual_bounds):
            return False
        is_plain = self.solver != "recursion" and self.problem.cost_scale == 1
        return is_plain and bounds_hold(kernel, self.semantics, steps)

    def _replay_budget(self) -> Budget:
        memory = max(self.budget.memory, resident_bytes()) + MEMORY_MARGIN // 2
        seconds = max(self.budget.seconds - self.budget.used + _REPLAY_GRACE, _LEAST_REPLAY)
        return Budget(seconds, memory)

    def _judge(self, steps: Sequence[Step]) -> Solution | None:
        with self._replay_budget().enforced():
            try:
                return self.problem.judge(steps)
            except LimitReached as stop:
                subject = f"a solution of {len(steps):,} steps"
                self.say(f"{subject} is not reported: the {stop.reason} cut its check short")
                raise

    def _judge_best(self) -> None:
        if self.steps is not None and (
            self._judged is None or self._judged.steps != tuple(self.steps)
        ):
            self._judged = self._judge(self.steps)
            assert self._judged is not None
            self._cost, self._judged_at = self._judged.cost, time.monotonic()

    def _record(self) -> None:
        if not self._history or self._history[-1][1:] != (self._cost, self._safe_bound()):
            self._history.append(Improvement(self.budget.used, self._cost, self._safe_bound()))

    def _safe_bound(self) -> float | None:
        if self._bound is None or self._cost is None:
            return self._bound
        return self._cost if self.costs.is_better(self._cost, self._bound) else self._bound

    def _report(self) -> None:
        self._reported_at = time.monotonic()
        on_progress = self.options.on_progress
        is_due = self._reported_at - self._judged_at >= _REPLAY_SECONDS
        if is_due and (on_progress or self.budget.seconds < math.inf):
            self._judge_best()
            if self._refutes_claim():
                raise Refuted
        if on_progress and on_progress(self._snapshot()):
            raise Stop("callback")

    def _search_seconds(self) -> float:
        return time.monotonic() - self._search_started - self._compile_seconds

    def _in_task(self, cost: float | None) -> float | None:
        if self._judged and cost == self._judged.cost and self.model.cost_type is INTEGER:
            return self._judged.task_cost
        return None if cost is None else self.problem.task_cost(cost)

    def _snapshot(self, status: Status | None = None, stopped_by: str | None = None) -> Result:
        best = self._judged
        history = self._history
        if self.problem.cost_scale != 1:
            history = [Improvement(x.seconds, *map(self._in_task, x[1:])) for x in history]
        return Result(
            status=status or ("unknown" if best is None else "feasible"),
            cost=best.task_cost if best else None,
            bound=self._in_task(self._safe_bound()),
            plan=list(best.plan) if best else None,
            solver=self.solver,
            expanded=self.expanded,
            generated=self.generated,
            search_seconds=self._search_seconds(),
            total_seconds=self.budget.used,
            stopped_by=stopped_by,
            derived=list(self.derived),
            history=tuple(history),
            steps=best.steps if best else None,
            final_state=best.final_state if best else None,
        )
