"""Estimates of the distance to a base state, derived from a ground model."""
