"""What the `fuzz_*.py` scripts share: their options, and a run of atheris for so much CPU time."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import atheris

from dypdl_tools.errors import DypdlWarning

_SECONDS_FOR_ONE_INPUT = 60


class Target(NamedTuple):
    #: Raises only where it meets a fault.
    read: Callable[[bytes], None]
    samples: Callable[[], Sequence[bytes]]
    mutate: Callable[[bytes, int, int], bytes]
    most_bytes: int = 2048


def _hang(*_: object) -> None:
    raise TimeoutError(f"one input took {_SECONDS_FOR_ONE_INPUT} s")


def _fuzz(target: Target, seconds: int, folder: Path) -> None:
    """libFuzzer never returns, so this runs in a process of its own."""
    inputs = folder / "inputs"
    inputs.mkdir()
    for index, sample in enumerate(target.samples()):
        (inputs / str(index)).write_bytes(sample)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DypdlWarning)
    with open(folder / "log", "w") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    signal.signal(signal.SIGVTALRM, _hang)
    end, tried = time.process_time() + seconds, 0

    # libFuzzer's own limits are in wall time, which says little on a busy machine.
    def read(data: bytes) -> None:
        nonlocal tried
        if time.process_time() >= end:
            (folder / "tried").write_text(str(tried))
            os._exit(0)
        tried += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS_FOR_ONE_INPUT)
        target.read(data)

    flags = [f"-artifact_prefix={folder}/", f"-max_len={target.most_bytes}", "-timeout=86400"]
    atheris.Setup([sys.argv[0], str(inputs), *flags], read, custom_mutator=target.mutate)
    atheris.Fuzz()


def _passes(name: str, target: Target, seconds: int) -> bool:
    folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
    fork = multiprocessing.get_context("fork")
    process = fork.Process(target=_fuzz, args=(target, seconds, folder))
    process.start()
    process.join()
    if not (folder / "tried").exists():
        print(f"| {name} | | FAULT: the input and the log are in {folder} |", flush=True)
        return False
    print(f"| {name} | {int((folder / 'tried').read_text()):,} | no fault |", flush=True)
    shutil.rmtree(folder)
    return True


def main(description: str, targets: Mapping[str, Target]) -> int:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=600, help="of CPU time, for each parser")
    parser.add_argument("names", nargs="*", metavar="PARSER", help=", ".join(targets))
    args = parser.parse_args()
    if unknown := set(args.names) - targets.keys():
        parser.error(f"there is no parser {min(unknown)}")
    print("| Parser | Inputs | Result |\n| --- | ---: | --- |", flush=True)
    passed = [_passes(name, targets[name], args.seconds) for name in args.names or targets]
    return 0 if all(passed) else 1
