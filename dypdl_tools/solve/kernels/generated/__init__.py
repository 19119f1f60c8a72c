"""Generated kernels: a model's expressions become terms, and those LLVM IR."""
