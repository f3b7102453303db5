"""The command line. Nothing here imports NumPy, Numba or SciPy until a command runs."""
