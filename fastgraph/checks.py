"""Checks that an option is in range. Messages are written with the flags."""

import math
import numbers
from collections.abc import Sequence

from fastgraph.errors import OptionError

ANNEALINGS = ("linear", "exponential", "sigmoid")
BALANCES = ("vertices", "edges", "both")
MATCHING_OBJECTIVES = ("heaviest", "most-edges", "minimize")
EFFORTS = ("default", "fast", "best")
OBJECTIVES = ("disagreements", "modularity")
SEMICLUSTER_RULES = ("connected", "pregel")
SEMICLUSTER_SCORES = ("density", "cohesion")
# The most members of a semi-cluster, by default.
SEMICLUSTER_SIZE = 10
# The largest cluster that a hierarchy leaves whole, by default.
LEAF_SIZE = 10
SOLUTION_KINDS = ("clustering", "matching", "partition", "semiclusters")
_LARGEST_COUNT = 2**31 - 1


def check_choice(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise OptionError(f"--{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def check_count(name: str, value: object, least: int = 0, most: int = _LARGEST_COUNT) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise OptionError(f"--{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        bound = f"at least {least:,}" if int(value) < least else f"at most {most:,}"
        raise OptionError(f"--{name} must be {bound}, not {value}")
    return int(value)


def check_number(name: str, value: object, least: float = 0.0, most: float = 1e100) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise OptionError(f"--{name} must be a number, not {value!r}")
    if not least <= float(value) <= most:
        bound = f"at least {least:g}" if float(value) < least else f"at most {most:g}"
        raise OptionError(f"--{name} must be {bound}, not {value}")
    return float(value)


def check_parts(parts: int | None, k: int | None) -> int | None:
    if None not in (parts, k) and parts != k:
        raise OptionError("k is another name for parts; give one of them")
    given = k if parts is None else parts
    return None if given is None else check_count("parts", given, 1)


def check_sizes(min_size: int | None, max_size: int, pregel: bool) -> tuple[int, int]:
    """Return the fewest and the most members of a semi-cluster."""
    max_size = check_count("max-size", max_size, 1)
    if min_size is None:
        return min(1 if pregel else 2, max_size), max_size
    if check_count("min-size", min_size, 1) > max_size:
        raise OptionError(f"--min-size {min_size} is above --max-size {max_size}; raise that too")
    return int(min_size), max_size


def check_matching_objective(most_edges: bool, minimize: bool, weighted: object) -> str:
    objective = "minimize" if minimize else "most-edges" if most_edges else "heaviest"
    if objective != "heaviest" and not weighted:
        raise OptionError(f"--{objective} chooses among matchings by weight; add --weighted")
    return objective
