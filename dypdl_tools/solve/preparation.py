"""The model that is searched in place of the user's: grounded, or lifted and analysed once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from dypdl_tools.dypdl.analysis import Analysis, analyse
from dypdl_tools.dypdl.analysis.reuse import recalled
from dypdl_tools.dypdl.expressions import ELEMENT, Const
from dypdl_tools.dypdl.model import Model, Step
from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.dypdl.transform.fixed_sets import with_fixed_sets
from dypdl_tools.dypdl.transform.lifting import Lifted, lift
from dypdl_tools.errors import EvaluationError
from dypdl_tools.solve.kernels import MOST_SHAPES
from dypdl_tools.solve.options import Options
from dypdl_tools.solve.problem import Problem, Solution

#: With more variables, it is quicker to ground a model first and ask then whether its paths end.
_MANY_VARIABLES = 16
#: With more transitions, a ranking would take long to look for.
_MOST_RANKED = 2000
#: Code for more kinds of ground transition takes over a second to write.
_MOST_COMPILED = 120
_PLANNERS = ("gbfs", "lmcut")
#: These read the ground view, or speak of transitions by name.
_NOT_REWRITTEN = (*_PLANNERS, "recursion", "expression_beam")


class RewrittenProblem(Problem):
    """Solutions are judged, and faults explained, in the user's own model."""

    def __init__(self, origin: Model, analysis: Analysis, lifted: Lifted | None) -> None:
        super().__init__(analysis.model)
        self.origin, self.lifted, self._analysis = origin, lifted, analysis
        self._users = _AsGiven(origin)
        self._judge = lru_cache(1)(self._users.judge)

    def _original(self, steps: Sequence[Step]) -> tuple[Step, ...]:
        return tuple(map(self.lifted.original, steps) if self.lifted else steps)

    def judge(self, steps: Sequence[Step]) -> Solution | None:
        found = self._judge(self._original(steps))
        if found and self.model is not self._given and (scaled := super().judge(steps)):
            return found._replace(cost=scaled.cost)
        return found

    def refute(
        self, steps: Sequence[Step] | None, is_proved: bool = False, bounds_hold: bool = False
    ) -> Any:
        if (found := super().refute(steps, is_proved, bounds_hold)) is None:
            return None
        return self._users.refute(steps and self._original(steps), is_proved) or found

    def read(self, path: Any) -> Sequence[Step]:
        steps = self._users.read(path)
        return list(map(self.lifted.lifted, steps)) if self.lifted else steps


class _AsGiven(Problem):
    """A model that is only replayed, and so needs no analysis."""

    def _take(self, model: Model) -> None:
        self.model = self._given = model
        self._semantics, self._rounding = Semantics(model), None


def problem_for(model: Model, options: Options) -> Problem:
    """The model's problem, in the form that is quickest to analyse and to compile."""
    wants_planner = options.solver in _PLANNERS or options.heuristic
    may_ground = _is_left_to_us(model, options) and not _is_like_pddl(model)
    is_wide = len(model.variables) > _MANY_VARIABLES
    is_due = model.target is not None and (wants_planner or (may_ground and is_wide))
    if (
        is_due
        and (problem := _grounded(model, options))
        and (wants_planner or _may_be_endless(problem))
    ):
        return problem
    if model.target is None or options.solver in _NOT_REWRITTEN or options.heuristic:
        return Problem(model)
    lifted = lift(model, MOST_SHAPES)
    may_plan = options.solver == "auto" and _is_like_pddl(model)
    if may_plan and not lifted:
        return Problem(model)
    analysis = recalled(lifted.model if lifted else _for_interpreter(model))
    is_due = may_ground and not (is_wide or analysis.paths_end)
    if is_due and (problem := _grounded(model, options)):
        return problem
    if analysis.model is model or not analysis.algebra.isotone or _fails_at_once(analysis.model):
        return Problem(model)
    if may_plan and not analysis.is_acyclic:
        return Problem(model)
    return RewrittenProblem(model, analysis, lifted)


def _for_interpreter(model: Model) -> Model:
    """If it would take too long to compile, the model with its sets from tables as constants.

    The interpreted kernel tests only fixed members.
    """
    transitions = model.transitions
    if len(transitions) <= _MOST_COMPILED or any(each.parameters for each in transitions):
        return model
    if len({tuple(name for name, _ in each.effects) for each in transitions}) <= _MOST_COMPILED:
        return model
    return with_fixed_sets(model)


def _is_left_to_us(model: Model, options: Options) -> bool:
    """Whether the user neither steers the search nor declares what a ground form would lose."""
    has_bounds = any(not isinstance(each, Const) for each in model.dual_bounds)
    has_claims = has_bounds or any(each.preference for each in model.variables)
    is_tuned = options.max_beam_size or options.initial_beam_size
    return options.solver == "auto" and not (has_claims or is_tuned)


def _grounded(model: Model, options: Options) -> Problem | None:
    """The model as a ground planning task, if it has such a form and is not one already."""
    has_rules = model.constraints or model.dominance or any(x.forced for x in model.transitions)
    if has_rules or len(model.base_cases) != 1 or options.operator or _is_like_pddl(model):
        return None
    from dypdl_tools.solve.grounding.problem import grounded

    return grounded(_AsGiven(model), options)


def _may_be_endless(problem: Problem) -> bool:
    return len(problem.model.transitions) > _MOST_RANKED or not analyse(problem.model).paths_end


def _is_like_pddl(model: Model) -> bool:
    has_elements = any(each.type is ELEMENT for each in model.variables)
    return not (model.tables or has_elements or any(each.parameters for each in model.transitions))


def _fails_at_once(model: Model) -> bool:
    """Whether the target has a fault, which the user's own expressions had better show."""
    semantics, target = Semantics(model), model.target or ()
    try:
        if semantics.satisfies_constraints(target) and semantics.base_cost(target) is None:
            semantics.dual_bound(target)
    except EvaluationError:
        return True
    return False
