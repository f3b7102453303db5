"""The glue to the compiler: every use of Numba and of its internals."""
