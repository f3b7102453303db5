"""The one place where a table's shape is decided, for text, frames and arrays alike."""

from itertools import chain

from fastgraph.io.detect.edges import edge_readings
from fastgraph.io.detect.evidence import Sample
from fastgraph.io.detect.lists import list_readings
from fastgraph.io.detect.matrices import matrix_readings
from fastgraph.io.detect.neighbors import neighbor_readings
from fastgraph.io.detect.readings import Reading, the_one_that_fits
from fastgraph.io.options import ReadOptions

# With the `--format` that names each. An edge list comes last, as it can pass over any column.
_PROPOSERS = (
    ("matrix", matrix_readings),
    ("adjlist", neighbor_readings),
    ("adjlist", list_readings),
    ("csv", edge_readings),
)


def choose_reading(sample: Sample, options: ReadOptions) -> Reading:
    """Each shape proposes its readings, less those that the options rule out."""
    told = "csv" if options.columns or options.weight is not None else options.format
    is_open = told not in dict(_PROPOSERS)
    proposals = (
        propose(sample, options)
        for shape, propose in _PROPOSERS
        if (is_open or told == shape) and (propose is list_readings or not sample.fault)
    )
    return the_one_that_fits(sample, chain.from_iterable(proposals))
