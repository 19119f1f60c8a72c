import os
import signal
from pathlib import Path

import pytest


def pytest_configure():
    # A shell's background job ignores SIGINT, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _folder_named_by(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def corpus():
    """The public benchmark data; a test that asks for it skips where it is absent."""
    return _folder_named_by("DYPDL_CORPUS")


@pytest.fixture(scope="session")
def didp_rs():
    """A checkout of didp-rs; a test that asks for it skips where it is absent."""
    return _folder_named_by("DIDP_RS")
