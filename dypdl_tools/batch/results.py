"""`results.jsonl`, whose format `docs/batch.md` describes."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dypdl_tools.errors import DypdlWarning, InputError, Position
from dypdl_tools.files import append_line, read_source, write_file

FORMAT_VERSION = 1
FILE_NAME = "results.jsonl"

Row = dict[str, Any]
#: The action, the task's name, and the solver that was asked for.
Key = tuple[str, str, str | None]

_FIELD_TYPES: dict[str, Any] = {
    **dict.fromkeys(("action", "task", "domain", "status", "problem_file"), str),
    **dict.fromkeys(("options", "inputs"), dict),
    **dict.fromkeys(("history", "files"), list | None),
    "index": int | None,
}


def solver_name(options: dict[str, Any]) -> str | None:
    return options.get("with") or options.get("solver")


def key_of(row: Row) -> Key:
    return row["action"], row["task"], solver_name(row["options"])


def read_rows(path: Path) -> dict[Key, Row]:
    """The last row for each task and solver."""
    *lines, last = read_source(path).text.split("\n")
    rows = {}
    for number, line in enumerate([*lines, last], 1):
        if not line.strip():
            continue
        place = Position(str(path), number)
        try:
            row = json.loads(line)
        except (ValueError, RecursionError):
            if number <= len(lines):
                raise InputError("this line is not JSON", place, "mend or delete it") from None
            warnings.warn(DypdlWarning("the unfinished last line is left out", place), stacklevel=2)
            continue
        _check(row, place)
        rows[key_of(row)] = row
    return rows


def _check(row: Any, place: Position) -> None:
    version = row.get("format_version") if isinstance(row, dict) else None
    if not isinstance(version, int):
        raise InputError("this is not a result of `dypdl batch`", place)
    if version > FORMAT_VERSION:
        message = f"this row has format version {version}, and the last known is {FORMAT_VERSION}"
        raise InputError(message, place, "upgrade dypdl-tools")
    if name := next(_faulty_fields(row), None):
        raise InputError(f"the field `{name}` is missing or has the wrong type", place)
    for point in row.get("history") or ():
        is_triple = isinstance(point, list) and len(point) == 3
        if not (is_triple and point[0] is not None and all(map(_is_number_or_null, point))):
            raise InputError("`history` must hold triples of seconds, cost and bound", place)


def _faulty_fields(row: Row) -> Iterator[str]:
    yield from (name for name, kind in _FIELD_TYPES.items() if not isinstance(row.get(name), kind))
    yield from (n for n in ("cost", "bound", "total_seconds") if not _is_number_or_null(row.get(n)))
    options = row["options"]
    if not isinstance(solver_name(options), str | None):
        yield "options.solver"
    if not _is_number_or_null(options.get("time_limit")):
        yield "options.time_limit"
    if not all(isinstance(path, str) for path in row.get("files") or ()):
        yield "files"


def _is_number_or_null(value: object) -> bool:
    return value is None or (isinstance(value, int | float) and abs(value) <= sys.float_info.max)


class Results:
    """The rows of a folder. An old row stays in the file until its successor is there."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows = read_rows(path) if path.exists() else {}

    def add(self, row: Row) -> None:
        append_line(self.path, json.dumps(row))
        self.rows[key_of(row)] = row

    def tidy(self) -> None:
        """Drop superseded rows and an unfinished line."""
        write_file(self.path, "".join(json.dumps(row) + "\n" for row in self.rows.values()))


@contextlib.contextmanager
def open_results(folder: Path) -> Iterator[Results]:
    """The folder's results, which no other run can open meanwhile."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        message = f"cannot make the folder: {error.strerror}"
        raise InputError(message, Position(str(folder))) from None
    try:
        _lock(handle, folder)
        results = Results(folder / FILE_NAME)
        results.tidy()
        try:
            yield results
        finally:
            # Readers take the last row of each task, so an untidy file is still right.
            with contextlib.suppress(InputError):
                results.tidy()
    finally:
        os.close(handle)


def _lock(handle: int, folder: Path) -> None:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("another batch is writing to this folder", Position(str(folder))) from None
    except OSError:
        pass  # Some network file systems have no locks.
