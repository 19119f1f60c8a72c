"""Solve the corpus's instances in their original formats, and compare with the published costs.

    DYPDL_CORPUS=... python benchmarks/published.py [--time-limit 6] [--only cvrp/P-] [--closed]

It fails if a file cannot be read, if a result contradicts a published cost or didppy's result, or
if an instance that didppy closed stays open. The default run takes about 12 minutes; with --closed,
half a minute.
"""

from __future__ import annotations

import argparse
import csv
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dypdl_tools.errors import DypdlError, DypdlWarning
from dypdl_tools.instances import DOMAINS, count_instances, read_instance
from dypdl_tools.solve import Result, solve

#: Fractional costs are published to two decimal places.
TOLERANCE = 0.005
#: These list optimal costs, not instances.
LISTS_OF_COSTS = re.compile("wt(opt|best)")
COLUMNS = ("instances", "closed", "closed by didppy", "published", "reached", "faults")


@dataclass(frozen=True)
class Entry:
    domain: str
    path: Path
    index: int
    label: str
    published: float | None
    published_is_optimal: bool
    #: The cost at which didppy closed the instance.
    closed_at: float | None
    #: didppy's cost and bound, where its model has the same objective.
    peer_cost: float | None
    peer_bound: float | None


def table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def entries(corpus: Path) -> Iterator[Entry]:
    """The first instance of each file, and any other that has a reference value."""
    folder = corpus / "instances"
    published = {
        (row["instance"], int(row["index"] or 1)): row for row in table(folder / "published.tsv")
    }
    didppy = {row["problem"]: row for row in table(corpus / "dypdl" / "didppy.tsv")}
    for path in sorted(folder.glob("*/**/*")):
        if path.is_dir() or LISTS_OF_COSTS.match(path.name):
            continue
        file = path.relative_to(folder).as_posix()
        domain, stem = file.split("/")[0], re.sub(r"\.[a-z]+$", "", file)
        count = count_instances(domain, path)
        for index in range(1, count + 1):
            row = published.get((file, index))
            run = didppy.get(f"{stem}_{index:03}.yaml" if count > 1 else f"{stem}.yaml")
            # didppy's talent-scheduling problems may lack a constant.
            peer = run if run and domain != "talent-scheduling" else {}
            if index == 1 or row or run:
                yield Entry(
                    domain,
                    path,
                    index,
                    f"{file}#{index}" if count > 1 else file,
                    float(row["cost"]) if row else None,
                    bool(row and row["status"] == "optimal"),
                    float(run["cost"]) if run and run["status"] == "optimal" else None,
                    *(float(peer[key]) if peer.get(key) else None for key in ("cost", "bound")),
                )


def faults(entry: Entry, result: Result, sign: int) -> Iterator[str]:
    """`sign` is 1 to minimise and -1 to maximise."""
    known = entry.closed_at if entry.published is None else entry.published
    is_optimal = entry.published_is_optimal or known == entry.closed_at
    for cost in {known, entry.peer_cost} - {None}:
        if result.status == "infeasible":
            yield "called infeasible"
        if result.bound is not None and sign * (result.bound - cost) > TOLERANCE:
            yield f"the bound excludes a known solution of cost {cost}"
    for bound in {known if is_optimal else None, entry.peer_bound} - {None}:
        if result.cost is not None and sign * (bound - result.cost) > TOLERANCE:
            yield f"better than the known bound {bound}"
    if entry.closed_at is not None and result.status != "optimal":
        yield "closed by didppy, but not here"


def run(entry: Entry, time_limit: float) -> Counter[str]:
    """Print the instance's line, and return what it adds to the summary."""
    instance = read_instance(entry.domain, entry.path, index=entry.index)
    result = solve(instance, time_limit=time_limit)
    sign = -1 if instance.model.maximize else 1
    found = list(faults(entry, result, sign))
    fields = (entry.label, result.status, result.cost, result.bound, entry.published)
    print(*fields, f"{result.search_seconds:.2f}", "; ".join(found), sep="\t", flush=True)
    is_published = entry.published is not None
    reached = (
        entry.published is not None
        and result.cost is not None
        and sign * (result.cost - entry.published) <= TOLERANCE
    )
    closed = result.status in ("optimal", "infeasible")
    counts = (1, closed, entry.closed_at is not None, is_published, reached, len(found))
    return Counter(dict(zip(COLUMNS, map(int, counts), strict=True)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--time-limit", type=float, default=6, help="seconds for each instance")
    parser.add_argument("--only", default="", help="a pattern for the paths to take")
    parser.add_argument("--closed", action="store_true", help="only those that didppy closed")
    args = parser.parse_args()
    if "DYPDL_CORPUS" not in os.environ:
        parser.error("set DYPDL_CORPUS")
    warnings.simplefilter("ignore", DypdlWarning)
    totals: dict[str, Counter[str]] = {}
    print("instance", "status", "cost", "bound", "published", "seconds", "faults", sep="\t")
    for entry in entries(Path(os.environ["DYPDL_CORPUS"])):
        if not re.search(args.only, entry.label) or (args.closed and entry.closed_at is None):
            continue
        if entry.domain not in totals:
            # The example has the same kernel, so no instance pays for compiling it.
            solve(read_instance(entry.domain, DOMAINS[entry.domain].example))
        total = totals.setdefault(entry.domain, Counter())
        try:
            total.update(run(entry, args.time_limit))
        except DypdlError as error:
            print(entry.label, error, sep="\t")
            total.update(instances=1, faults=1)
    totals["all"] = sum(totals.values(), Counter())
    print("\n| Domain |", " | ".join(COLUMNS), "|\n| --- |" + " ---: |" * len(COLUMNS))
    for name, total in totals.items():
        print(f"| {name} |", " | ".join(str(total[column]) for column in COLUMNS), "|")
    return 1 if totals["all"]["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
