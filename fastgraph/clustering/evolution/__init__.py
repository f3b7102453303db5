"""Several searches, and combining their answers."""
