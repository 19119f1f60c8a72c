"""The PDDL language: tasks, their text, and the exact validation of plans."""

from dypdl_tools.pddl.task import Task

__all__ = ["Task"]
