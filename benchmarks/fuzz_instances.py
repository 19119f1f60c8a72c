"""Fuzz the readers of the bundled domains' formats with atheris.

    python benchmarks/fuzz_instances.py [--seconds 600] [--domain cvrp]

Any exception but our own refusal of the input is a fault. The input that caused it is printed and
kept in a temporary folder. Without --domain, the first byte of an input picks the domain.
"""

from __future__ import annotations

import argparse
import random
import re
import sys
import tempfile
import warnings

import atheris

with atheris.instrument_imports(include=["dypdl_tools.instances"]):
    from importlib import import_module

    from dypdl_tools.instances import DOMAINS, read_instance

    for bundled in DOMAINS.values():
        import_module(f"dypdl_tools.instances.{bundled.module}")

from dypdl_tools.errors import DypdlWarning, InputError, UnsupportedError
from dypdl_tools.files import Source, decode

NUMBERS = [*"0 1 2 3 -1 0.5 1e-9 1e-300 1e18 2000 2147483648".split(), str(2**60), str(-(2**60))]
KEYWORDS = [
    *"GEO ATT EUC_3D CEIL_2D EXPLICIT UPPER_ROW LOWER_DIAG_COL EOF <end>".split(),
    *"EDGE_WEIGHT_SECTION EDGE_WEIGHT_FORMAT: DISTANCE: VEHICLES: NODE_COORD_SECTION".split(),
]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Mostly replace whole words: random bytes seldom get past the count of the numbers."""
    rng = random.Random(seed)
    words = list(re.finditer(rb"[\w.-]+", data))
    if not words or rng.random() < 0.3:
        return atheris.Mutate(data, most)
    start, end = rng.choice(words).span()
    word = rng.choice(NUMBERS if re.match(rb"[-\d]", data[start:end]) else KEYWORDS)
    return (data[:start] + word.encode() + data[end:])[:most]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--domain", choices=list(DOMAINS))
    args = parser.parse_args()
    names = [args.domain] if args.domain else list(DOMAINS)

    def read(data: bytes) -> None:
        try:
            source = Source("fuzz", decode(data[1:], "fuzz"))
            read_instance(names[sum(data[:1]) % len(names)], source, index=1)
        except (InputError, UnsupportedError):
            pass

    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DypdlWarning)
    folder = tempfile.mkdtemp(prefix="fuzz-instances-")
    for at, name in enumerate(names):
        with open(f"{folder}/{name}", "wb") as stream:
            stream.write(bytes([at]) + DOMAINS[name].example.read_bytes())
    flags = [f"-max_total_time={args.seconds}", f"-artifact_prefix={folder}/", "-timeout=30"]
    atheris.Setup([sys.argv[0], folder, *flags, "-max_len=2048"], read, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
