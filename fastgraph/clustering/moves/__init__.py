"""Local moving: descent and annealing of single vertices, on one level."""
