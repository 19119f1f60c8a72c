"""The DyPDL language: models, their YAML form, their meaning and their analysis."""
