"""What DyPDL can say about a task and PDDL cannot."""

from dataclasses import replace

from dypdl_tools.dypdl.model import Model
from dypdl_tools.dypdl.monotonicity import provable_preferences


def strengthen(model: Model) -> Model:
    """The model with the preferences that are proved for it."""
    preferences = provable_preferences(model)
    variables = (replace(v, preference=preferences.get(v.name)) for v in model.variables)
    return replace(model, variables=tuple(variables))
