"""One call of a solver: its limits, and its reports of progress."""
