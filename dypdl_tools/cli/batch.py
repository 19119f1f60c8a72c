"""`dypdl batch`."""

import argparse
import contextlib
import os
from collections import Counter
from pathlib import Path
from typing import Any

from dypdl_tools.batch.discovery import Found, find_tasks
from dypdl_tools.batch.results import Row, open_results, solver_name
from dypdl_tools.batch.run import Batch, Request
from dypdl_tools.cli.arguments import (
    add_format_arguments,
    add_limit_arguments,
    format_options,
    whole_number,
)
from dypdl_tools.cli.output import Exit, Outcome, number, one_line, print_message
from dypdl_tools.cli.solver_options import add_solver_options, check_solver_name, solver_options
from dypdl_tools.cli.translate import add_target_arguments
from dypdl_tools.errors import InputError, Position
from dypdl_tools.support.extras import require
from dypdl_tools.support.resources import cpu_count
from dypdl_tools.tasks import bundled_name

_DEFAULT_SECONDS = 1800.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("translate", "lint", "solve"))
    parser.add_argument("paths", nargs="+", metavar="PATH", help="folders or files of tasks")
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder for all results"
    )
    parser.add_argument("--domain", help="the domain file or bundled domain of every problem")
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "-j", "--jobs", type=whole_number(1), metavar="N", help="tasks at once (one for each core)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="use this running Dask scheduler")
    add_limit_arguments(parser, "each task")
    parser.add_argument("--retry", action="store_true", help="redo `error` and `unknown` rows")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    several: dict[str, Any] = {"action": "extend", "type": lambda names: names.lower().split(",")}
    for_solve = [
        parser.add_argument(
            "--solver", metavar="NAME[,NAME]", help="each solves every task", **several
        ),
        parser.add_argument(
            "--with",
            dest="peers",
            metavar="TOOL[,TOOL]",
            help="and so does each of these",
            **several,
        ),
        *add_solver_options(parser),
    ]
    parser.set_defaults(flags_of={"solve": for_solve, "translate": add_target_arguments(parser)})
    add_format_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    request = Request(args.action, _variants(args), format_options(args), args.retry)
    require("batch")
    found = _find(args)
    jobs = args.jobs or max(cpu_count() // (args.threads or 1), 1)
    say = (lambda text: None) if args.quiet else print_message
    with open_results(Path(args.output)) as results:
        batch = Batch(found.entries, request, results)
        earlier = batch.total - len(batch.pending)
        say(f"{len(batch.pending)} to do, {earlier} already done")
        with (
            contextlib.suppress(KeyboardInterrupt),
            contextlib.closing(batch.run(args.scheduler, jobs, print_message)) as rows,
        ):
            for count, row in enumerate(rows, earlier + 1):
                say(one_line(f"[{count}/{batch.total}] {_describe(row)}"))
    return _outcome(batch, earlier, found, results.path)


def _variants(args: argparse.Namespace) -> list[dict[str, Any]]:
    for action, flags in args.flags_of.items():
        for flag in flags:
            if action != args.action and getattr(args, flag.dest) != flag.default:
                raise InputError(f"{flag.option_strings[0]} applies only to `batch {action}`")
    given = {
        "time_limit": _DEFAULT_SECONDS if args.time_limit is None else args.time_limit,
        "memory_limit": args.memory_limit,
        "to": args.to,
        "plain": args.plain or None,
        "lifted": args.lifted or None,
    }
    common = {name: value for name, value in given.items() if value is not None}
    if args.action != "solve":
        return [common]
    common |= solver_options(args)
    solvers = dict.fromkeys(args.solver or ([] if args.peers else ["auto"]))
    return [
        *({"solver": check_solver_name(name), **common} for name in solvers),
        *({"with": name, **common} for name in dict.fromkeys(args.peers or ())),
    ]


def _find(args: argparse.Namespace) -> Found:
    paths, domain = args.paths, args.domain
    if domain is None and paths[1:] and bundled_name(paths[0]) and not os.path.exists(paths[0]):
        domain, *paths = paths
    output = Path(args.output).resolve()
    if (
        any(Path(path).resolve().is_relative_to(output) for path in paths)
        and args.action == "translate"
    ):
        place = Position(args.output)
        raise InputError("the translations would mix with the inputs", place, "choose another -o")
    found = find_tasks(paths, domain=domain, skip=output, format_options=format_options(args))
    for file, reason in found.unpaired:
        print_message(one_line(f"warning: not paired: {file}: {reason}"))
    if not found.entries:
        hint = "for benchmark instances, name their bundled domain with --domain"
        raise InputError("no task was found", hint=hint)
    return found


def _describe(row: Row) -> str:
    solver = solver_name(row["options"])
    details = [row["status"], row.get("error") or row.get("stopped_by")]
    if row.get("cost") is not None:
        details.insert(1, f"cost {number(row['cost'])}")
    if "total_seconds" in row:
        details.append(f"{row['total_seconds']:.1f} s")
    return f"{row['task']}{f' ({solver})' if solver else ''}: " + ", ".join(filter(None, details))


def _outcome(batch: Batch, earlier: int, found: Found, path: Path) -> Outcome:
    statuses = Counter(row["status"] for row in batch.rows())
    missing = batch.total - statuses.total()
    data = {
        "results": str(path),
        "total": batch.total,
        "already_done": earlier,
        "missing": missing,
        "statuses": dict(statuses),
        "unpaired": [{"file": str(file), "reason": reason} for file, reason in found.unpaired],
    }
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    lines = [f"{statuses.total()} of {batch.total} done" + (f": {counts}" if counts else "")]
    lines += ["interrupted; the same command does the rest"] * bool(missing)
    code = Exit.NO_ANSWER if missing else Exit.NO if statuses["failed"] else Exit.DONE
    return Outcome(code, data, "\n".join([*lines, one_line(f"results: {path}")]))
