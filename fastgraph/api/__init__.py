"""The public functions: check the options, get a graph, run one algorithm, and wrap its result."""
