"""Correlation clustering: PIVOT, local search, a lower bound, and an independent score."""
