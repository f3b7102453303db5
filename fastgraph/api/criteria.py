"""The options that say what a good clustering is, which `cluster`, `refine` and `verify` share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fastgraph.api.reading import Job, load
from fastgraph.checks import OBJECTIVES, check_choice, check_number
from fastgraph.errors import OptionError

# In bits. Two records that were never compared are weak evidence against a match: enough to keep
# one doubtful link from chaining two entities together.
_MISSING_LINK_COST = 0.1


@dataclass(frozen=True)
class Criterion:
    missing_cost: float = 1.0
    # Set only for modularity, and only for probabilities.
    resolution: float | None = None
    threshold: float | None = None

    @classmethod
    def checked(
        cls,
        objective: str,
        resolution: float,
        missing_cost: float | None,
        probabilities: bool,
        threshold: float,
    ) -> "Criterion":
        is_modularity = check_choice("objective", objective, OBJECTIVES) == "modularity"
        resolution, threshold = (
            check_number("resolution", resolution),
            check_number("threshold", threshold, 0, 1),
        )
        if threshold in (0, 1):
            raise OptionError(f"--threshold must be above 0 and below 1, not {threshold:g}")
        if resolution != 1 and not is_modularity:
            raise OptionError("--resolution needs --objective modularity; or use --missing-cost")
        if threshold != 0.5 and not probabilities:
            raise OptionError("--threshold needs --probabilities")
        if is_modularity and probabilities:
            raise OptionError("--objective modularity cannot take --probabilities; use --weighted")
        if is_modularity and missing_cost not in (None, 1):
            raise OptionError("--objective modularity has no --missing-cost; use --resolution")
        if missing_cost is None:
            missing_cost = _MISSING_LINK_COST if probabilities else 1.0
        return cls(
            check_number("missing-cost", missing_cost),
            resolution if is_modularity else None,
            threshold if probabilities else None,
        )

    def at(self, value: float) -> "Criterion":
        """Set whichever of the resolution and the missing cost this objective has."""
        if self.resolution is None:
            return replace(self, missing_cost=value)
        return replace(self, resolution=value)

    def found_value(self) -> dict[str, float]:
        if self.resolution is None:
            return {"missing_cost": self.missing_cost}
        return {"resolution": self.resolution}

    def load(self, graph: Any, reading: Mapping[str, Any]) -> Job:
        job = self._load(graph, reading)
        if self.resolution is None:
            job.options["missing_cost"] = self.missing_cost
        return job

    def _load(self, graph: Any, reading: Mapping[str, Any]) -> Job:
        if self.threshold is not None:
            from fastgraph.io.build.probabilities import as_log_odds

            if reading.get("weighted") is False:
                raise OptionError(
                    "--probabilities reads the weights, which --unweighted drops; give one"
                )
            job = load(graph, "probabilities", reading)
            job.graph = as_log_odds(job.graph, self.threshold, job.threads)
            return job
        if self.resolution is not None:
            return load(graph, "non-negative on request", reading)
        job = load(graph, "on request", reading)
        if (column := job.graph._origin.probability_column) and reading.get(
            "weighted"
        ) is not False:
            job.notes.append(
                f"column {column!r} is named as a probability, but every link counted in favour, "
                "however unlikely; --probabilities counts the unlikely ones against"
            )
        return job
