"""The glue to the compiler: every use of Numba and of its internals."""

from fastgraph.jit.settings import check_settings

# Before any module here imports Numba, which would fail with a traceback.
check_settings()
