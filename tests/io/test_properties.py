"""Properties of the parsers. `test_bounds.py` runs these again with bounds checks on."""

import io
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fastgraph
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import assemble
from fastgraph.io.files.text import Text
from fastgraph.io.formats.solutions import read_labels
from fastgraph.io.formats.table_rows import _pieces_of, read_rows
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.integer_rows import read_integer_rows
from fastgraph.io.parse.rows import Layout
from tests.helpers import contents

IDS = st.one_of(st.integers(0, 12), st.integers(0, 10**9), st.integers(-(2**63) + 1, 2**63 - 1))
WEIGHTS = st.one_of(
    st.floats(-1e99, 1e99).map(repr),
    st.from_regex(r"[+-]?[0-9]{1,20}\.?[0-9]{0,20}(e-?[0-9])?", fullmatch=True),
)
PIECES = [
    *b'1 2 3 0 17 007 1.5 -4 1e3 a "  "" , ; | # % { } e p c n nan source target weight'.split(),
    *(b" ", b"\t", b"\n", b"\n", b"\r", b"\r\n", b"\0", b"\xff", b"\xc2\xa0", b"\xef\xbb\xbf"),
    *(b"1,2\n", b"2 3\n", b"99999999999999999999"),
]
STARTS = [
    *(b"", b"", b"3 2\n", b"2 1 11\n", b"p cep 3 2\n", b"p edge 3 1\ne ", b"% bip posweighted\n"),
    *(b"%%MatrixMarket matrix coordinate real general\n3 3 1\n", b"from,to,weight\n", b"a b {"),
    *(
        b"%%MatrixMarket matrix array real general\n2 ",
        b"\xff\xfe",
        b"\x1f\x8b",
        b"PAR1\x15",
        b"PK\3\4",
    ),
]
JUNK = st.one_of(
    st.binary(max_size=60), st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join)
)


def fast_rows(text, layout):
    return read_integer_rows(text, layout, _pieces_of(text, 0, 1), 1)


def general_rows(text, layout):
    with patch("fastgraph.io.formats.table_rows.read_integer_rows", return_value=None):
        return read_rows(text, layout, ReadOptions(), [])[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@given(
    rows=st.lists(st.tuples(IDS, IDS, WEIGHTS), min_size=1, max_size=30),
    width=st.sampled_from([2, 3]),
    delimiter=st.sampled_from(",;\t "),
    padding=st.sampled_from(["", "", " "]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# note\n"]),
)
def test_both_parsers_agree_with_plain_python(rows, width, delimiter, padding, ending):
    lines = [(padding + delimiter).join(map(str, row[:width])) for row in rows]
    text, layout = (
        Text("g", ending.join(lines).encode()),
        Layout(0, delimiter, tuple(range(width)), width),
    )
    edges = {}
    for first, second, weight in rows:
        if first != second:
            key = (str(min(first, second)), str(max(first, second)))
            edges[key] = max(edges.get(key, -np.inf), float(weight) if width == 3 else 1)
    ids = [str(vertex) for vertex in sorted({vertex for row in rows for vertex in row[:2]})]
    assert fast_rows(text, layout) is not None
    for parsed in (read_rows(text, layout, ReadOptions(), [])[0], general_rows(text, layout)):
        graph = assemble(parsed, Origin("g"), ReadOptions())
        assert contents(graph) == (ids, edges)


@settings(max_examples=600)
@given(
    body=JUNK,
    delimiter=st.sampled_from(",\t "),
    columns=st.sampled_from([(0, 1), (0, 1, 2), (2, 0)]),
)
def test_what_the_fast_parser_takes_the_general_one_reads_the_same(body, delimiter, columns):
    text, layout = (
        Text("g", body + b"\n" + b"#" * 30),
        Layout(0, delimiter, columns, max(columns) + 1),
    )
    fast = fast_rows(text, layout)
    if fast is not None:
        edges = general_rows(text, layout).edges
        assert edges.ids.array[edges.vertex_of[edges.ends]].tolist() == fast[0].tolist()
        assert edges.weights.tolist() == fast[1].tolist()


@settings(max_examples=1500)
@given(
    start=st.sampled_from(STARTS),
    body=JUNK,
    name=st.sampled_from(["g", "g", "g.graph", "g.konect"]),
)
def test_any_bytes_give_a_graph_or_a_typed_error(folder, start, body, name):
    (folder / name).write_bytes(start + body)
    with suppress(fastgraph.FastgraphError):
        matrix = fastgraph.read(folder / name).to_scipy()
        matrix.check_format(full_check=True)
        assert matrix.has_canonical_format
        assert (matrix != matrix.T).nnz == 0
        assert not matrix.diagonal().any()


@settings(max_examples=400)
@given(body=JUNK, first=st.sampled_from([1, "a"]))
def test_any_bytes_give_labels_or_a_typed_error(folder, body, first):
    (folder / "labels").write_bytes(body)
    with suppress(fastgraph.InputError):
        assert (
            len(read_labels(folder / "labels", fastgraph.read([(first, 2)]), None, []).labels) == 2
        )


@pytest.mark.parametrize("kind", ["parquet", "npz"])
def test_damaged_binary_files_give_a_graph_or_a_typed_error(folder, kind):
    file, rng, refused = io.BytesIO(), np.random.default_rng(0), 0
    if kind == "npz":
        sp.save_npz(file, sp.csr_array(np.ones((4, 4))), compressed=False)
    else:
        pd.DataFrame({"u": ["a", "b"], "v": ["b", "c"], "weight": [1, 2.5]}).to_parquet(file)
    for _ in range(200):
        content = bytearray(file.getvalue())
        content[rng.integers(len(content))] = rng.integers(256)
        (folder / f"g.{kind}").write_bytes(content)
        try:
            fastgraph.read(folder / f"g.{kind}")
        except fastgraph.FastgraphError:
            refused += 1
    assert refused


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1), min_size=2, unique=True
    )
)
def test_any_ids_come_back_from_a_solution_file(folder, ids):
    graph = fastgraph.read(pd.DataFrame({"from": ids[:-1], "to": ids[1:]}), ids="text")
    assert graph.ids.tolist() == sorted(ids)
    result = fastgraph.pivot(graph)
    result.write(folder / "out.csv")
    assert (
        read_labels(folder / "out.csv", graph, None, []).labels.tolist() == result.labels.tolist()
    )


@pytest.mark.parametrize("rule", ["max", "min", "sum"])
@pytest.mark.parametrize("scale", [1, 10**12])
def test_a_large_shuffled_multigraph_agrees_with_pandas(rule, scale):
    rng = np.random.default_rng(0)
    ends = (rng.random((300_000, 2)) ** 4 * 30_000).astype(np.int64) * scale
    frame = pd.DataFrame({"u": ends[:, 0], "v": ends[:, 1], "weight": rng.normal(size=len(ends))})
    graph = fastgraph.read(frame, duplicates=rule)
    again = fastgraph.read(frame[::-1], duplicates=rule, threads=1)
    assert np.array_equal(graph.ids, again.ids)
    assert (graph.to_scipy() != again.to_scipy()).nnz == 0
    proper = frame[frame.u != frame.v]
    merged = proper.groupby(
        [np.minimum(proper.u, proper.v), np.maximum(proper.u, proper.v)]
    ).weight.agg(rule)
    matrix = graph.to_scipy().tocoo()
    is_upper = matrix.row < matrix.col
    for side, vertices in enumerate(matrix.coords):
        assert np.array_equal(graph.ids[vertices[is_upper]], merged.index.get_level_values(side))
    assert np.allclose(matrix.data[is_upper], merged)
