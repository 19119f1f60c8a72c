"""Kernels: all that a search knows of a model."""
