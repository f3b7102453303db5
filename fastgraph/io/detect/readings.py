"""A reading gives every line and column of a table a role. One that alone fits is taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from fastgraph.errors import InputError
from fastgraph.io.detect.evidence import Sample

_MOST_OFFERS = 6


@dataclass(frozen=True, kw_only=True)
class Reading:
    sample: Sample
    # Whether it explains columns that an edge list could only pass over, so that none can fit.
    is_plain: bool = False
    # What it leaves unexplained, if anything, and the sampled row that shows it.
    objection: str = ""
    row: int = -1

    def gives(self) -> str:
        raise NotImplementedError

    def flags(self) -> str:
        """Return what chooses this reading; or nothing, if it could not be carried out."""
        raise NotImplementedError


Chosen = TypeVar("Chosen", bound=Reading)


def the_one_that_fits(sample: Sample, proposals: Iterable[Chosen]) -> Chosen:
    """A refusal is made from the readings themselves, so each flag in it gives what it says."""
    readings: list[Chosen] = []
    for reading in proposals:
        readings = [reading] if reading.is_plain else [*readings, reading]
        if reading.is_plain:
            break
    fitting = [reading for reading in readings if not reading.objection]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting and (sample.fault or not readings):
        raise sample.fault or InputError(
            f"{sample.where(-1)}: no column holds lists; drop --format"
        )
    offers = [
        f"for {each.gives()}, use {each.flags()}" for each in fitting or readings if each.flags()
    ]
    cause = "this can be read in more than one way" if fitting else readings[-1].objection
    where = sample.where(-1 if fitting else readings[-1].row)
    raise InputError(f"{where}: {'; '.join([cause, *offers[:_MOST_OFFERS]])}")
