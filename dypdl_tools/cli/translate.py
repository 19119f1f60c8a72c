"""`dypdl translate`."""

import argparse
import os
import time

from dypdl_tools.cli.arguments import add_task_arguments, check_outputs, load_task
from dypdl_tools.cli.output import Exit, Outcome, one_line
from dypdl_tools.dypdl.model import Model
from dypdl_tools.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_task_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder for the two files"
    )
    add_target_arguments(parser)


def add_target_arguments(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    return [
        parser.add_argument(
            "--to",
            choices=("dypdl", "pddl"),
            type=str.lower,
            help="the default is the other language; for a bundled domain, dypdl",
        ),
        parser.add_argument(
            "--plain",
            action="store_true",
            help="from PDDL, write the bare reduction without derived preferences and bounds",
        ),
    ]


def run(args: argparse.Namespace) -> Outcome:
    task = load_task(args)
    target = args.to or ("pddl" if isinstance(task, Model) else "dypdl")
    suffix = "pddl" if target == "pddl" else "yaml"
    files = [os.path.join(args.output, f"{role}.{suffix}") for role in ("domain", "problem")]
    check_outputs(files, [args.domain, args.problem])
    if target == "dypdl":
        from dypdl_tools.translate import to_dypdl

        to_dypdl(task, plain=args.plain).write(args.output)
    elif args.plain:
        raise InputError("--plain applies only to a translation into DyPDL")
    else:
        from dypdl_tools.translate import to_pddl

        to_pddl(task).write(args.output)
    elapsed = time.monotonic() - args.started
    data = {"status": "translated", "to": target, "files": files, "total_seconds": elapsed}
    return Outcome(Exit.DONE, data, "\n".join(map(one_line, files)))
