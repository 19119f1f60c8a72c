"""What a caller can ask of `solve`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from dypdl_tools.files import StrPath
from dypdl_tools.solve.result import Result


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `solve`. `docs/solvers.md` says which solver reads which."""

    solver: str = "auto"
    #: Stop at the first solution.
    first: bool = False
    #: Spend all effort on a proof.
    optimal: bool = False
    #: Seconds from the call.
    time_limit: float | None = None
    #: Bytes for the whole process. The default is most of the memory that is free.
    memory_limit: int | None = None
    threads: int = 1
    seed: int = 2023
    #: Only solutions that are strictly better than this are sought.
    primal_bound: float | None = None
    #: A solution or plan file to start from.
    warm_start: StrPath | None = None
    #: The cost operator that the caller expects (`+`, `*`, `max`, `min`); checked, not trusted.
    operator: str | None = None

    #: The first width of CABS and LNBS (1), or the width of DD-LNS (10,000).
    initial_beam_size: int | None = None
    max_beam_size: int | None = None
    #: Detect duplicates across the layers of a beam. The default is derived from the model.
    keep_all_layers: bool | None = None
    #: The first width of ACPS and APPS, or the discrepancy step of DBDFS.
    width: int = 1
    width_step: int = 1
    max_width: int | None = None
    #: ACPS and APPS return to their first width at each better solution.
    reset_width: bool = False
    #: The weight of h in weighted A*.
    weight: float = 2.0
    #: The chance that DD-LNS keeps a state regardless of its f.
    keep_probability: float = 0.1

    #: Called with each better solution; a true return value stops the search.
    on_solution: Callable[[Result], object] | None = None
    #: Called several times a second, and whenever the bound improves; true stops the search.
    on_progress: Callable[[Result], object] | None = None
    #: Called with remarks for the user: the solver chosen and why, a compile under way.
    on_message: Callable[[str], object] | None = None
