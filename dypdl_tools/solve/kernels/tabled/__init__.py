"""One precompiled kernel for all ground models, such as translated PDDL."""

from dypdl_tools.solve.kernels.tabled.kernel import TabledKernel, suits

__all__ = ["TabledKernel", "suits"]
