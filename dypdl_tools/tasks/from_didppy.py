"""Our model for a `didppy.Model`."""

from typing import Any

from dypdl_tools.dypdl.model import Model
from dypdl_tools.dypdl.reader import read_model
from dypdl_tools.errors import UnsupportedError
from dypdl_tools.files import Source


def from_didppy(model: Any) -> Model:
    """Positions refer to the two texts of `model.dump_to_str()`."""
    try:
        domain, problem = model.dump_to_str()
    except RuntimeError as error:
        raise UnsupportedError(f"didppy cannot write this model: {error}") from None
    return read_model(Source("<didppy domain>", domain), Source("<didppy problem>", problem))
