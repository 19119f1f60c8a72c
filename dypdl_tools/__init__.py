"""Translate, check and solve DyPDL models and numeric PDDL tasks."""
