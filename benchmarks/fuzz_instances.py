"""Fuzz the readers of the bundled domains' formats with atheris.

    python benchmarks/fuzz_instances.py [--seconds 600] [DOMAIN ...]

Each of the eleven formats runs in turn for that long, so the default takes 110 minutes. Any
exception but our own refusal of the input is a fault, and the input that caused it is kept.
"""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import os
import random
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["dypdl_tools.instances"]):
    from importlib import import_module

    from dypdl_tools.instances import DOMAINS, read_instance

    for bundled in DOMAINS.values():
        import_module(f"dypdl_tools.instances.{bundled.module}")

from dypdl_tools.errors import DypdlWarning, InputError, UnsupportedError
from dypdl_tools.files import Source, decode

NUMBERS = [0, 1, 2, 3, -1, 0.5, 1e-9, 1e-300, 1e18, 2000, 2**31, 2**60, -(2**60)]
KEYWORDS = [
    *["GEO", "ATT", "EUC_3D", "CEIL_2D", "EXPLICIT", "UPPER_ROW", "LOWER_DIAG_COL", "EOF", "<end>"],
    *["EDGE_WEIGHT_SECTION", "EDGE_WEIGHT_FORMAT:", "DISTANCE:", "VEHICLES:", "NODE_COORD_SECTION"],
]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Mostly replace whole words: random bytes seldom get past the count of the numbers."""
    rng = random.Random(seed)
    words = list(re.finditer(rb"[\w.-]+", data))
    if not words or rng.random() < 0.3:
        return atheris.Mutate(data, most)
    start, end = rng.choice(words).span()
    word = rng.choice(NUMBERS if re.match(rb"[-\d]", data[start:end]) else KEYWORDS)
    return (data[:start] + str(word).encode() + data[end:])[:most]


def fuzz(name: str, seconds: int, folder: Path) -> None:
    """libFuzzer ends the process when it is done, so this runs in one of its own."""

    def read(data: bytes) -> None:
        with contextlib.suppress(InputError, UnsupportedError):
            read_instance(name, Source("fuzz", decode(data, "fuzz")), index=1)

    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DypdlWarning)
    inputs = folder / "inputs"
    inputs.mkdir()
    shutil.copy(DOMAINS[name].example, inputs)
    flags = [f"-max_total_time={seconds}", f"-artifact_prefix={folder}/", "-max_len=2048"]
    flags += ["-timeout=30", "-print_final_stats=1"]
    with open(folder / "log", "w") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    atheris.Setup([sys.argv[0], str(inputs), *flags], read, custom_mutator=mutate)
    atheris.Fuzz()


def run(name: str, seconds: int) -> bool:
    """Print the reader's line, and tell whether it passed."""
    folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
    process = multiprocessing.Process(target=fuzz, args=(name, seconds, folder))
    before = sum(os.times()[2:4])
    process.start()
    process.join()
    used = sum(os.times()[2:4]) - before
    runs = re.findall(r"executed_units: (\d+)", (folder / "log").read_text(errors="replace"))
    passed = process.exitcode == 0 and bool(runs)
    verdict = "no fault" if passed else f"FAULT: see {folder}"
    print(f"| {name} | {used:.0f} | {sum(map(int, runs)):,} | {verdict} |", flush=True)
    if passed:
        shutil.rmtree(folder)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=600, help="for each format")
    parser.add_argument("domains", nargs="*", metavar="DOMAIN")
    args = parser.parse_args()
    if unknown := set(args.domains) - DOMAINS.keys():
        parser.error(f"there is no bundled domain {min(unknown)}")
    print("| Format | CPU seconds | Inputs | Result |\n| --- | ---: | ---: | --- |", flush=True)
    names = args.domains or [name for name in DOMAINS if name != "tsptw-makespan"]
    passed = [run(name, args.seconds) for name in names]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
