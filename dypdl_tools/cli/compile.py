"""`dypdl compile`."""

import argparse

from dypdl_tools.cli.output import Exit, Outcome, print_message
from dypdl_tools.cli.solver_options import check_solver_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "solvers", nargs="*", metavar="SOLVER", type=str.lower, help="the default is auto"
    )


def run(args: argparse.Namespace) -> Outcome:
    from dypdl_tools.solve import precompile

    solvers = [check_solver_name(name) for name in args.solvers or ["auto"]]
    for solver in solvers:
        precompile(solver, say=print_message)
    return Outcome(Exit.DONE, {"compiled": solvers}, "ready: " + ", ".join(solvers))
