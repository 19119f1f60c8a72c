"""Translate, check and solve DyPDL models and numeric PDDL tasks."""

from dypdl_tools.errors import (
    DypdlError,
    DypdlWarning,
    EvaluationError,
    InputError,
    UnsupportedError,
)
from dypdl_tools.tasks import load

__version__ = "0.1.0"

__all__ = [
    "DypdlError",
    "DypdlWarning",
    "EvaluationError",
    "InputError",
    "UnsupportedError",
    "load",
]
