"""A pause for Python's cycle collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 100_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turn the collector off in the block: it triples the time to make millions of objects."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled and gc.get_count()[0] > _MANY and not gc.get_freeze_count():
            # This makes them all old at once, where the collector would search them at each age.
            gc.freeze()
            gc.unfreeze()
        if enabled:
            gc.enable()
