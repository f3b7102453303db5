"""Recording what a reading made of a table's columns, with notes on what it passed over."""

from collections.abc import Sequence

from fastgraph.errors import InputError
from fastgraph.formatting import listed
from fastgraph.graph import Origin
from fastgraph.io.detect.edges import EdgeColumns
from fastgraph.io.detect.evidence import Sample
from fastgraph.io.detect.names import probability_column, table_columns, two_kinds, usual_weight
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import ReadOptions


def record_columns(
    sample: Sample,
    origin: Origin,
    ends: Sequence[int],
    weights: Sequence[int] = (),
    others: Sequence[int] = (),
) -> None:
    """`others` are used, though as neither."""
    account, used = origin.account, {*ends, *weights, *others}
    account.ends = tuple(dict.fromkeys(map(sample.label, ends)))
    account.weight = ", ".join(map(sample.label, weights)) or None
    account.ignored_columns = tuple(
        "index" if sample.is_row_number(at) else sample.label(at)
        for at in range(sample.width)
        if at not in used
    )


def tables_of(reading: EdgeColumns) -> tuple[int, ...]:
    """Return the columns that name each end's table, if there are any."""
    names = reading.sample.names
    tables = table_columns(names and names[: reading.sample.width], reading.columns)
    return tables if set(tables).isdisjoint(reading.columns) else ()


def record_edges(reading: EdgeColumns, origin: Origin, options: ReadOptions) -> None:
    sample, columns = reading.sample, reading.columns
    record_columns(sample, origin, reading.ends, columns[2:], tables_of(reading))
    origin.understood["columns"] = ", ".join(map(sample.label, columns))
    origin.probability_column = probability_column(sample.names, columns)
    origin.two_kinds = two_kinds(sample.names, columns)
    if options.columns or options.weighted is False:
        return
    is_bare = sample.header and not sample.names and sample.column(columns[0]).is_numeric
    if is_bare and options.bipartite and options.wants_weights and len(sample.usable) < 4:
        origin.notes.append(
            "read each row as an edge; if it is a table of costs, use --format matrix"
        )
    ignored = [
        excerpt(sample.name(at)) if sample.names else str(at + 1)
        for at in sample.usable
        if at not in columns
        and (sample.column(at).is_numeric if sample.names else any(sample.column(at).cells))
    ]
    if ignored:
        origin.notes.append(
            f"ignored column{'s' * (len(ignored) > 1)} {listed(ignored, 6)}; "
            "--columns chooses the ends and the weight"
        )


def weight_attribute(
    names: Sequence[str], numeric: Sequence[str], origin: Origin, options: ReadOptions
) -> str | None:
    """Choose among the attributes of edges as among columns, and record the choice."""
    name = options.weight
    if name is not None and name not in names:
        raise InputError(
            f"{origin.name}: --weight names {name!r}, but the edges have "
            f"{listed(list(names)) or 'no attributes'}"
        )
    if name is None and (at := usual_weight(names)) is not None:
        name = names[at]
    candidates = [each for each in numeric if each.casefold() not in ("id", "key", "suid")]
    if name is None and options.wants_weights and candidates:
        name, *others = candidates
        if others:
            flags = " or ".join(f"--weight {each}" for each in candidates)
            raise InputError(f"{origin.name}: several attributes could be the weight; use {flags}")
    origin.account.weight = name
    origin.account.ignored_columns = tuple(each for each in names if each != name)
    return name
