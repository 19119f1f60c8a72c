import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def corpus():
    """The public benchmark data; a test that asks for it skips where it is absent."""
    folder = os.environ.get("DYPDL_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DYPDL_CORPUS is not set")
    return Path(folder).resolve()
