"""The general solvers. A `*_core` module is Numba code; its twin drives it from Python."""
