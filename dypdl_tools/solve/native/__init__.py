"""How Numba and LLVM code is declared, compiled, cached and called."""
