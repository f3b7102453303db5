"""The errors that fastgraph raises. Each message names the cause and any cure."""

from fastgraph.keywords import for_caller


class FastgraphError(Exception):
    """The base of every error that fastgraph raises on purpose."""

    def __str__(self) -> str:
        return for_caller(super().__str__())


class InputError(FastgraphError, ValueError):
    """A graph or a solution is missing, malformed or ambiguous."""


class OptionError(FastgraphError, ValueError):
    """An option is out of range, or cannot be met on this graph."""


class OutputError(FastgraphError, OSError):
    """A file cannot be written."""


class LimitError(FastgraphError, MemoryError):
    """The job is past a limit of fastgraph or of this machine."""
