"""Random graphs, as other tools write them: the same graph is read, or advice gives it."""

import csv
import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from tests.helpers import edges_of, read_or_advised

SYLLABLES = ["ba", "ke", "lo", "mi", "nu", "ra", "so", "ti"]
IDS = {
    "counted": lambda vertex: vertex,
    "sparse": lambda vertex: 37 * vertex + 1005,
    "codes": lambda vertex: f"P{7 * vertex:05d}",
    "words": lambda vertex: "".join(SYLLABLES[(vertex + 9) // 8**at % 8] for at in range(3)),
    "tags": lambda vertex: f"#tag{vertex}",
}
WEIGHTS = {
    "none": lambda rng: 1,
    "whole": lambda rng: int(rng.integers(1, 60)),
    "fractions": lambda rng: int(rng.integers(1, 60)) + 0.25,
}


def frame(graph, *names):
    edges = nx.to_pandas_edgelist(graph)
    return edges.set_axis(names[: edges.shape[1]], axis=1) if names else edges


def square(graph):
    return nx.to_pandas_adjacency(graph)


def numbers(graph):
    return nx.to_numpy_array(graph)


def as_igraph(graph):
    converted = igraph.Graph.from_networkx(graph)
    converted.vs["name"] = list(map(str, graph))
    return converted


def as_in_r(table, path, delimiter, quote=True, row_names=True):
    """`write.csv` has a blank corner, and `write.table` none."""
    table = table.set_axis(map(str, table.columns), axis=1)
    rows = (
        range(1, len(table) + 1)
        if isinstance(table.index, pd.RangeIndex) and table.shape[1] < 4
        else table.index
    )
    table.set_axis(map(str, rows)).to_csv(
        path,
        sep=delimiter,
        index=row_names,
        index_label=None if delimiter == "," else False,
        quoting=csv.QUOTE_NONNUMERIC if quote else csv.QUOTE_MINIMAL,
    )


def weights(graph):
    return "weight" if nx.is_weighted(graph) else None


WITH_IDS = {
    "pandas": lambda graph, path: frame(graph).to_csv(path),
    "pandas, tabs": lambda graph, path: frame(graph).to_csv(path, sep="\t", index=False),
    "pandas, no header": lambda graph, path: frame(graph).to_csv(path, header=False, index=False),
    "pandas, numbered": lambda graph, path: frame(graph, 0, 1, 2).to_csv(path),
    "pandas, own names": lambda graph, path: frame(graph, "fore", "aft", "weight").to_csv(
        path, index=False
    ),
    "pandas, index": lambda graph, path: frame(graph).set_index(["source", "target"]).to_csv(path),
    "pandas, stacked": lambda graph, path: (
        square(graph).stack().loc[lambda each: each > 0].to_csv(path)
    ),
    "pandas, matrix": lambda graph, path: square(graph).to_csv(path),
    "pandas, matrix with a corner": lambda graph, path: square(graph).to_csv(
        path, index_label="node"
    ),
    "pandas, matrix with no index": lambda graph, path: square(graph).to_csv(path, index=False),
    "pandas, matrix with gaps": lambda graph, path: (
        square(graph).replace(0, np.nan).to_csv(path, sep=";", decimal=",")
    ),
    "pandas, matrix in Parquet": lambda graph, path: (
        square(graph).rename(columns=str).to_parquet(path)
    ),
    "pandas, lines": lambda graph, path: frame(graph).to_json(path, orient="records", lines=True),
    "write.csv": lambda graph, path: as_in_r(frame(graph, "from", "to", "weight"), path, ","),
    "write.csv, unnamed": lambda graph, path: as_in_r(frame(graph, "V1", "V2", "V3"), path, ","),
    "write.table": lambda graph, path: as_in_r(frame(graph, "from", "to", "weight"), path, " "),
    "write.table, bare": lambda graph, path: as_in_r(
        frame(graph, "from", "to", "weight"), path, "\t", False
    ),
    "write.csv, matrix": lambda graph, path: as_in_r(square(graph), path, ","),
    "write.table, matrix": lambda graph, path: as_in_r(square(graph), path, " "),
    "write.table, bare matrix": lambda graph, path: as_in_r(square(graph), path, "\t", False),
    "edgelist": nx.write_edgelist,
    "edgelist, commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "weighted edgelist": nx.write_weighted_edgelist,
    "multiline": nx.write_multiline_adjlist,
    "node-link": lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph, edges="links"))
    ),
    "ncol": lambda graph, path: as_igraph(graph).write_ncol(str(path), weights=weights(graph)),
    "lgl": lambda graph, path: as_igraph(graph).write_lgl(str(path), weights=weights(graph)),
}
UNWEIGHTED = {
    "adjlist": nx.write_adjlist,
    "adjlist, commas": lambda graph, path: nx.write_adjlist(graph, path, delimiter=","),
    "bare adjlist": lambda graph, path: path.write_text("\n".join(nx.generate_adjlist(graph))),
    "pandas, lists": lambda graph, path: (
        pd.Series(nx.to_dict_of_lists(graph), name="neighbors").rename_axis("node").to_csv(path)
    ),
}
COUNTED = {
    "savetxt": lambda graph, path: np.savetxt(path, frame(graph).to_numpy()),
    "savetxt, header": lambda graph, path: np.savetxt(
        path, frame(graph).to_numpy(), "%g", ",", header=",".join(frame(graph))
    ),
    "savetxt, matrix": lambda graph, path: np.savetxt(path, numbers(graph)),
    "savetxt, infinities": lambda graph, path: np.savetxt(
        path, np.where(numbers(graph), numbers(graph), np.inf), "%g", ","
    ),
    "igraph, adjacency": lambda graph, path: as_igraph(graph).write_adjacency(
        str(path), attribute=weights(graph)
    ),
    "save_npz": lambda graph, path: sp.save_npz(path.open("wb"), nx.to_scipy_sparse_array(graph)),
    "mmwrite": lambda graph, path: scipy.io.mmwrite(
        path.open("wb"), nx.to_scipy_sparse_array(graph)
    ),
    "mmwrite, dense": lambda graph, path: scipy.io.mmwrite(path.open("wb"), numbers(graph)),
}
CASES = [
    *((writer, ids, kind) for writer in WITH_IDS for ids in IDS for kind in WEIGHTS),
    *((writer, ids, "none") for writer in UNWEIGHTED for ids in IDS),
    *((writer, "counted", kind) for writer in COUNTED for kind in WEIGHTS),
]
# These formats take every line that starts with # for their own.
CASES = [
    case
    for case in CASES
    if case[1] != "tags" or case[0] not in ("lgl", "multiline", "adjlist", "adjlist, commas")
]


@pytest.mark.parametrize(("writer", "ids", "kind"), CASES)
def test_the_same_graph_or_advice_that_gives_it(writer, ids, kind, tmp_path):
    rng, first = (
        np.random.default_rng(list(f"{writer}{ids}{kind}".encode())),
        writer.startswith("mm"),
    )
    for size in (4, 7, 15, 80):
        graph = nx.gnm_random_graph(size, int(rng.integers(size, 2 * size)), int(rng.integers(1e9)))
        graph.add_edges_from((vertex, (vertex + 1) % size) for vertex in list(nx.isolates(graph)))
        graph = nx.relabel_nodes(graph, IDS[ids])
        for *_, attributes in graph.edges(data=True) if kind != "none" else ():
            attributes["weight"] = WEIGHTS[kind](rng)
        (WITH_IDS | UNWEIGHTED | COUNTED)[writer](graph, path := tmp_path / "graph")
        wanted = {
            frozenset(ends): weight for *ends, weight in graph.edges(data="weight", default=1)
        }
        plain = (lambda name: float(name) - first) if ids in ("counted", "sparse") else str
        found = [
            {frozenset(map(plain, ends)): weight for ends, weight in edges_of(each).items()}
            for each in read_or_advised(path)
        ]
        assert wanted in found, path.read_bytes()[:300]
