"""The ways to search, each of which can start afresh, go on from an answer, and combine two."""
