"""PDDL to DyPDL. `reduction.py` lists the stages."""
