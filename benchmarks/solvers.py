"""The primal integral of each solver: `DYPDL_CORPUS=... python benchmarks/solvers.py`.

Prints a Markdown table. It takes about 2 minutes.
"""

import argparse
import warnings
from statistics import fmean

from speed import files_of, print_table, read_rows

from dypdl_tools import load
from dypdl_tools.batch.measures import Run
from dypdl_tools.solve import precompile, solve

SOLVERS = [
    "cabs",
    "caasdy",
    "dfbb",
    "cbfs",
    "acps",
    "apps",
    "dbdfs",
    "lnbs",
    "ddlns",
    "brfs",
    "wastar",
]
CLASSES = ["tsptw", "cvrp", "mdkp", "wt", "mosp"]


def primal_integrals(problem, seconds):
    task, rows = load(*files_of(problem)), {}
    solve(task, max_beam_size=1)
    for solver in SOLVERS:
        result = solve(task, solver=solver, time_limit=seconds)
        rows[solver] = result.to_json() | {
            "history": result.history,
            "options": {"time_limit": seconds},
        }
    costs = [row["cost"] for row in rows.values() if row["cost"] is not None]
    best = max(costs) if task.maximize else min(costs)
    return {solver: Run(row, solver, best).primal_integral for solver, row in rows.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", nargs="*", default=CLASSES)
    parser.add_argument("--seconds", type=float, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    precompile()
    problems = [row["problem"] for row in read_rows("speed-suite.tsv")]
    columns = [
        [primal_integrals(each, args.seconds) for each in problems if each.startswith(f"{name}/")]
        for name in args.classes
    ]
    rows = [
        [f"`{solver}`", *(f"{fmean(each[solver] for each in column):.3f}" for column in columns)]
        for solver in SOLVERS
    ]
    print_table(f"Primal integral over {args.seconds:g} s", ["Solver", *args.classes], rows)


if __name__ == "__main__":
    main()
