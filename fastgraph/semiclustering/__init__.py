"""Overlapping semi-clusters, after Pregel (Malewicz and others, 2010)."""
