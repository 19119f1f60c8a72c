"""The lines that didp-yaml prints and writes, which its users' scripts parse."""

from dypdl_tools.solve.result import Result

_STOPS = {"time limit": "Reached time limit.", "beam size limit": "Reached the maximum beam size."}


def new_bound(side: str, value: float | None, result: Result) -> str:
    return (
        f"New {side} bound: {_plain(value)}, expanded: {result.expanded}, "
        f"elapsed time: {_plain(result.search_seconds)}"
    )


def preparing_time(seconds: float) -> str:
    return f"Preparing time: {_plain(seconds)}s"


def history_line(result: Result) -> str:
    """A line of the `dump_to` file."""
    fields = (result.search_seconds, result.cost, result.expanded, result.generated)
    return ", ".join(map(_plain, fields)) + "\n"


def result_lines(result: Result, quiet: bool) -> list[str]:
    lines = [_STOPS[result.stopped_by]] if result.stopped_by in _STOPS and not quiet else []
    if result.plan is not None:
        lines += ["transitions:", *result.plan, f"cost: {_plain(result.cost)}"]
    elif result.status == "infeasible":
        lines.append("The problem is infeasible.")
    else:
        lines.append("Could not find a solution.")
    if result.status == "optimal":
        lines.append(f"optimal cost: {_plain(result.cost)}")
    elif result.status != "infeasible" and result.bound is not None:
        lines.append(f"best bound: {_plain(result.bound)}")
    return [
        *lines,
        f"Expanded: {result.expanded}",
        f"Generated: {result.generated}",
        f"Search time: {_plain(result.search_seconds)}s",
    ]


def _plain(value: float | None) -> str:
    """A number as Rust displays it: no exponent, and no `.0`."""
    text = str(value)
    if "e" in text:
        from decimal import Decimal

        text = f"{Decimal(text):f}"
    return text.removesuffix(".0")
