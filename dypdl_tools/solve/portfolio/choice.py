"""Which solvers there are, and which of them are sound for a model."""

from __future__ import annotations

from collections.abc import Callable

from dypdl_tools.dypdl.analysis.algebra import monotone_condition
from dypdl_tools.dypdl.analysis.effects import set_edits
from dypdl_tools.dypdl.expressions import ELEMENT, FALSE, Const, SetOf
from dypdl_tools.dypdl.model import Model
from dypdl_tools.errors import InputError, UnsupportedError
from dypdl_tools.solve.faults import not_monotone
from dypdl_tools.solve.kernels.cost_keys import Costs
from dypdl_tools.solve.kernels.llvm import SUPPORT_CORE
from dypdl_tools.solve.native.loader import load_cores
from dypdl_tools.solve.options import Options, unknown_name
from dypdl_tools.solve.portfolio import general
from dypdl_tools.solve.problem import Problem
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search import (
    beam,
    beam_team,
    best_first,
    expression_beam,
    neighbourhoods,
    recursion,
)


def _plan(run: Run) -> None:
    # The planners and their heuristics take long to import, and most models need neither.
    from dypdl_tools.solve.portfolio import planning

    planning.search(run)


_SOLVERS: dict[str, Callable[[Run], None]] = {
    **dict.fromkeys(best_first.KINDS, best_first.search),
    "cabs": beam.complete_anytime,
    "brfs": beam.breadth_first,
    "expression_beam": expression_beam.search,
    "lnbs": neighbourhoods.large_neighbourhoods,
    "ddlns": neighbourhoods.restricted_diagrams,
    "recursion": recursion.search,
    "gbfs": _plan,
    "lmcut": _plan,
    general.NAME: general.search,
}
SOLVERS = ("auto", *_SOLVERS)
#: Visiting so many states once each takes about a second.
_FEW_STATES = 2**21
#: With more transitions, a ranking would take long to look for.
_MOST_RANKED = 2000


def run_solver(run: Run) -> None:
    """Search with `run.solver`. Where `auto` chose it, it may only open the portfolio."""
    if _joins_portfolio(run):
        is_free = run.options.solver == "auto"
        general.search(run, gives_up=lambda: is_free and _suits_planners(run.model, run.costs))
        run.solver = _planner(run.options)
        run.say(f"solver: {run.solver}, as beam search finds no solution")
    elif run.options.derive and not run.derived:
        from dypdl_tools.solve.portfolio.upfront import derive_for

        derive_for(run)
    return _SOLVERS[run.solver](run)


def _joins_portfolio(run: Run) -> bool:
    options = run.options
    if options.solver != "auto" or run.solver == general.NAME:
        return run.solver == general.NAME
    is_tuned = options.heuristic or options.max_beam_size or options.initial_beam_size
    return run.solver in ("cabs", "caasdy") and not (is_tuned or run.problem.may_reject)


def precompile(solver: str = "auto", say: Callable[[str], object] = lambda message: None) -> None:
    """Fill the cache with what a solver needs, so that no later time limit pays for it."""
    if solver not in SOLVERS:
        raise unknown_name("solver", solver, SOLVERS)
    from dypdl_tools.solve import derive
    from dypdl_tools.solve.portfolio import planning
    from dypdl_tools.solve.portfolio.proving import LATER_CORES
    from dypdl_tools.solve.search import local

    members = [beam_team.CORE, best_first.CORE, local.CORE, *derive.CORES]
    searches = {
        "auto": [*members, recursion.CORE],
        general.NAME: members,
        "recursion": [recursion.CORE],
        **{name: [best_first.CORE] for name in best_first.KINDS},
        **{name: [] for name in ("gbfs", "lmcut")},
    }
    always = [SUPPORT_CORE, *planning.CORES, *LATER_CORES]
    load_cores([*searches.get(solver, [beam_team.CORE]), *always], say)


def choose_solver(problem: Problem, costs: Costs, options: Options) -> tuple[str, str | None]:
    """The solver's name, and the reason if the choice was ours. An unsound one is refused."""
    model, name, algebra = problem.model, options.solver, costs.algebra
    if name not in SOLVERS:
        raise unknown_name("solver", name, SOLVERS)
    if options.heuristic is not None:
        _check_heuristic(options.heuristic)
    if name == "recursion" or not algebra.isotone:
        for transition in model.transitions:
            if monotone_condition(transition.cost) == FALSE:
                raise not_monotone(transition.name, transition.cost)
        if name not in ("auto", "recursion"):
            message = f"`{name}` is not sound for this model: {algebra.reason}"
            raise UnsupportedError(message, algebra.position, hint="use the solver `recursion`")
        if options.heuristic:
            raise UnsupportedError("`recursion` takes no heuristic", hint="leave out `heuristic`")
        return "recursion", algebra.reason if name == "auto" else None
    _check_operator(model, costs, options.operator)
    if name == general.NAME and options.heuristic:
        raise UnsupportedError(f"`{name}` takes no heuristic", hint="leave out `heuristic`")
    if name != "auto":
        return name, None
    if options.max_beam_size or options.initial_beam_size:
        return "cabs", "a beam size is given"
    # Only a PDDL task's solutions may be rejected.
    if _suits_planners(model, costs) and (problem.may_reject or not _is_one_pass(model, costs)):
        return _planner(options), "the model is a planning task"
    if costs.analysis.is_layered or options.first:
        return "cabs", f"costs join by {algebra.operator}"
    if (
        costs.analysis.is_acyclic
        and costs.analysis.most_states <= _FEW_STATES
        and not options.heuristic
    ):
        return "recursion", "the model is acyclic and has few states"
    if costs.analysis.paths_end or (model.dual_bounds and not options.optimal):
        return "cabs", f"costs join by {algebra.operator}"
    return "caasdy", f"costs join by {algebra.operator} and states may recur"


def _check_heuristic(name: str) -> None:
    from dypdl_tools.solve.heuristics.catalogue import HEURISTICS

    if name not in list(HEURISTICS):
        raise unknown_name("heuristic", str(name), list(HEURISTICS))


def _planner(options: Options) -> str:
    return "lmcut" if options.optimal else "gbfs"


def _suits_planners(model: Model, costs: Costs) -> bool:
    """Whether it has a relaxation to guide a planner. That is blind to element variables."""
    if any(each.type is ELEMENT for each in model.variables):
        return False
    from dypdl_tools.solve.heuristics.relaxed import obstacle

    return not obstacle(model, costs)


def _is_one_pass(model: Model, costs: Costs) -> bool:
    """Whether no step undoes another, so that beam search gets to the end of its paths."""
    analysis = costs.analysis
    # A step that only sets flags, such as one that ends the path, gains nothing by a repeat.
    once = {each for name in analysis.one_way_sets for each in analysis.ranges.ranked_by(name)}
    others = (each for each in model.transitions if id(each) not in once)
    if once and all(isinstance(value, Const) for each in others for _, value in each.effects):
        return True
    if len(model.transitions) > _MOST_RANKED:
        return False
    if all(isinstance(each.type, SetOf) for each in model.variables):
        effects = (effect for each in model.transitions for effect in each.effects)
        ways = {(name, edit.enter) for name, value in effects for edit in set_edits(name, value)}
        if len(ways) == len({name for name, _ in ways}):
            return True
    return analysis.is_layered and analysis.paths_end


def _check_operator(model: Model, costs: Costs, expected: str | None) -> None:
    algebra = costs.algebra
    for weight, transition in zip(algebra.weights, model.transitions, strict=True):
        if weight is not None and expected not in (None, algebra.operator):
            raise InputError(
                f"the operator `{expected}` contradicts the model: "
                f"`{transition.name}` joins costs by `{algebra.operator}`",
                transition.cost.position,
                hint="leave it out; it is derived from the model",
            )
