"""One call of a solver: its limits, its stopping rule, and its reports of progress."""
