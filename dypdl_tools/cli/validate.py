"""`dypdl validate`."""

import argparse

from dypdl_tools.cli.answers import answer_data, answer_lines
from dypdl_tools.cli.arguments import (
    add_task_arguments,
    check_inputs,
    check_outputs,
    input_file,
    load_task,
)
from dypdl_tools.cli.output import Exit, Outcome, number, one_line
from dypdl_tools.files import write_file
from dypdl_tools.validate import solution_file, validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_task_arguments(parser)
    parser.add_argument(
        "plan",
        metavar="PLAN",
        help="an IPC plan, a solution.yaml or the output of `solve --json`, "
        "for the task or for its translation",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write a valid plan in the task's own language"
    )


def run(args: argparse.Namespace) -> Outcome:
    inputs = [args.domain, args.problem, args.plan]
    check_inputs(inputs)
    check_outputs([args.output], inputs)
    task = load_task(args)
    verdict = validate(task, input_file(args.plan))
    if verdict.plan is None:
        place = f" at step {verdict.step}" if verdict.step else ""
        return Outcome(Exit.NO, verdict.to_json(), one_line(f"invalid{place}: {verdict.reason}"))
    if args.output:
        write_file(args.output, solution_file(task, verdict.plan, verdict.steps, verdict.cost))
    data = verdict.to_json() | answer_data(task, verdict.steps)
    lines = ["valid", f"cost: {number(verdict.cost)}", *answer_lines(data)]
    return Outcome(Exit.DONE, data, "\n".join(lines))
