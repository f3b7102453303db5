"""Balanced partitioning: Ja-Be-Ja as published, and a multilevel partitioner with annealing."""
