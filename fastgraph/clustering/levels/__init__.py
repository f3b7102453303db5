"""The multilevel cycle: sub-clusters, their contraction, and the way back down."""
