"""The `dypdl` command. Each subcommand is a module with `add_arguments` and `run`."""

from dypdl_tools.cli.program import main, run

__all__ = ["main", "run"]
