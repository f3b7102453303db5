"""Two-sided matching in which each vertex may take several partners."""
