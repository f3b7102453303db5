"""Checking and scoring anyone's solution, with NumPy and SciPy and none of the solvers' code.

Each verifier fills in its audit's scores as far as it gets, and raises InvalidSolution for the
first fault.
"""
