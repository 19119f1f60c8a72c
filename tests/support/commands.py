"""Running `dypdl`, and small tasks whose answers can be worked out by hand."""

import contextlib
import io
import json
import random
import subprocess
import sys
from typing import NamedTuple

from dypdl_tools.cli import run

DYPDL = [sys.executable, "-m", "dypdl_tools"]

# Five stairs: a step takes one for 2, and a leap three for 5. The best way costs 9.
STAIRS_COST = 9
PDDL_DOMAIN = """\
(define (domain stairs)
  (:requirements :numeric-fluents)
  (:functions (height) (top) (effort))
  (:action step :parameters () :precondition (<= (+ (height) 1) (top))
    :effect (and (increase (height) 1) (increase (effort) 2)))
  (:action leap :parameters () :precondition (<= (+ (height) 3) (top))
    :effect (and (increase (height) 3) (increase (effort) 5))))
"""
PDDL_PROBLEM = """\
(define (problem five) (:domain stairs)
  (:init (= (height) 0) (= (top) 5) (= (effort) 0))
  (:goal (= (height) (top)))
  (:metric minimize (effort)))
"""
YAML_DOMAIN = """\
state_variables:
  - {name: height, type: integer}
tables:
  - {name: top, type: integer}
base_cases:
  - [(= height top)]
transitions:
  - name: step
    preconditions: [(<= (+ height 1) top)]
    effect: {height: (+ height 1)}
    cost: (+ 2 cost)
  - name: leap
    preconditions: [(<= (+ height 3) top)]
    effect: {height: (+ height 3)}
    cost: (+ 5 cost)
dual_bounds: [0]
"""
YAML_PROBLEM = "target: {height: 0}\ntable_values: {top: 5}\n"

# No two whole numbers have squares in the ratio 2, but no search can find that out.
ENDLESS_DOMAIN = """\
(define (domain roots)
  (:functions (x) (y))
  (:action more-x :parameters () :effect (increase (x) 1))
  (:action more-y :parameters () :effect (increase (y) 1)))
"""
ENDLESS_PROBLEM = """\
(define (problem two) (:domain roots)
  (:init (= (x) 1) (= (y) 1))
  (:goal (= (* (x) (x)) (* 2 (* (y) (y))))))
"""


def hard_tour(stops=60):
    """A TSPTW instance with solutions that come at once and a proof that never does."""
    rng = random.Random(1)
    points = [(rng.randrange(1000), rng.randrange(1000)) for _ in range(stops)]
    rows = [" ".join(str(abs(x - u) + abs(y - v)) for u, v in points) for x, y in points]
    return "\n".join([str(stops), *rows, *["0 1000000"] * stops]) + "\n"


def write_tree(folder, files):
    """Write the texts under their relative paths, and return the paths."""
    paths = [folder / name for name in files]
    for path, text in zip(paths, files.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
    return paths


def pddl_files(folder):
    return write_tree(folder, {"domain.pddl": PDDL_DOMAIN, "problem.pddl": PDDL_PROBLEM})


def yaml_files(folder):
    return write_tree(folder, {"domain.yaml": YAML_DOMAIN, "problem.yaml": YAML_PROBLEM})


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def dypdl(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = run([str(each) for each in arguments])
    assert "internal error" not in err.getvalue(), err.getvalue()
    return Ran(code, out.getvalue(), err.getvalue())


def start_dypdl(*arguments, **options):
    """Start the command as a process of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*DYPDL, *map(str, arguments)], **streams | options)


def finish(process, given=None):
    try:
        out, err = process.communicate(given, timeout=300)
    finally:
        process.kill()
    assert "Traceback" not in (err or ""), err
    return Ran(process.returncode, out, err)
