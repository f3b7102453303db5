"""Pairs of records that name their tables, and Splink itself."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastgraph

HEADER = "match_probability,source_dataset_l,source_dataset_r,unique_id_l,unique_id_r\n"
SHARED = HEADER + "0.99,a,b,1,1\n0.99,a,b,2,2\n0.9,a,b,1,3\n"
DISTINCT = HEADER + "0.99,a,b,1,11\n0.99,a,b,2,12\n0.9,a,b,1,13\n"


def every_form(path):
    frame = pd.read_csv(path)
    frame.to_parquet(path.with_suffix(".parquet"))
    return [path, frame, pl.read_csv(path), path.with_suffix(".parquet"), frame[::-1]]


def test_an_id_in_two_tables_is_two_records(save):
    for source in every_form(save(SHARED)):
        loose = fastgraph.cluster(source, probabilities=True)
        assert loose.ids.tolist() == ["a-__-1", "a-__-2", "b-__-1", "b-__-2", "b-__-3"]
        assert loose.labels.tolist() == [0, 1, 0, 1, 0]
        assert any("in two tables" in note for note in loose.notes)
        strict = fastgraph.cluster(source, probabilities=True, one_per_source=True)
        assert strict.labels.tolist() == [0, 1, 0, 1, 2]


def test_distinct_ids_are_kept(save):
    for source in every_form(save(DISTINCT)):
        result = fastgraph.cluster(source, probabilities=True, one_per_source=True)
        assert (result.to_dict(), result.notes) == ({1: 0, 2: 1, 11: 0, 12: 1, 13: 2}, [])


def test_tables_may_be_numbers_and_the_ends_reversed(save):
    path = save(SHARED.replace(",a,b,", ",0,1,"))
    graph = fastgraph.read(path, columns="unique_id_r,unique_id_l")
    assert graph.ids.tolist() == ["0-__-1", "0-__-2", "1-__-1", "1-__-2", "1-__-3"]


def test_a_long_file_has_its_tables_in_every_chunk(save):
    rows = "".join(f"0.9,t{row // 100_000},z,{row % 1000},{row}\n" for row in range(500_000))
    graph = fastgraph.read(save(HEADER + rows))
    assert (graph.vertices, graph.edges, graph.ids[4999]) == (505_000, 500_000, "t4-__-999")


def test_two_sides_keep_their_own_ids(save):
    assert fastgraph.read(save(SHARED), bipartite=True).ids.tolist() == [
        "L1",
        "L2",
        "R1",
        "R2",
        "R3",
    ]
    three = fastgraph.read(save(SHARED + "0.9,a,c,1,1\n"), bipartite=True)
    assert three.ids[-2:].tolist() == ["Rb-__-3", "Rc-__-1"]


def test_a_blank_table_is_no_source_unless_ids_need_one(save):
    result = fastgraph.cluster(save(DISTINCT.replace(",b,", ",,")), one_per_source=True)
    assert any("3 vertices with no source" in note for note in result.notes)
    with pytest.raises(fastgraph.InputError, match="line 4: a record's table is blank"):
        fastgraph.read(save(SHARED.replace("0.9,a", "0.9,")))


def test_other_files_may_name_the_tables_too(cli, save):
    save(SHARED)
    save("source_dataset_l,unique_id_l,source_dataset_r,unique_id_r\na,1,b,1\n", "no.csv")
    truth = "cluster_id,source_dataset,unique_id\nx,a,1\ny,a,2\nz,b,1\ny,b,2\nx,b,3\n"
    flags = ["--probabilities", "--one-per-source", "--cannot-link", "no.csv"]
    assert cli("cluster", "g.csv", *flags).code == 0
    assert cli("compare", "g_clustering.csv", save(truth, "truth.csv"), "--json").json["nmi"] == 1
    assert cli("verify", "clustering", "g.csv", "truth.csv", *flags).code == 0


def test_a_stored_graph_has_its_tables_in_its_ids(cli, save):
    assert cli("convert", save(SHARED), "g.arrow", "--weight", "match_probability").code == 0
    assert fastgraph.cluster("g.arrow", probabilities=True, one_per_source=True).clusters == 3


def people(table, count=40):
    """The same people in every table, under the same few ids, with a typing error in some."""
    rng, shared = np.random.default_rng(table), np.random.default_rng(99)
    columns = {
        name: ["".join(shared.choice(list("abcdefghijklmnop"), 7)) for _ in range(count)]
        for name in ("first_name", "surname", "street", "email")
    }
    frame = pd.DataFrame(columns | {"unique_id": rng.permutation(count), "person": range(count)})
    for row in range(10 * table, 10 * table + 10):
        frame.loc[row, rng.choice(list(columns))] += "x"
    return frame.astype(dict.fromkeys(columns, object))


def test_the_manuals_recipe_against_splink(cli):
    splink = pytest.importorskip("splink")
    from splink.comparison_library import ExactMatch

    tables, names = [people(table) for table in range(3)], ["shop", "bank", "club"]
    compared = [
        ExactMatch(name).configure(m_probabilities=[0.9, 0.1], u_probabilities=[0.02, 0.98])
        for name in ("first_name", "surname", "street", "email")
    ]
    settings = splink.SettingsCreator(
        link_type="link_only", comparisons=compared, probability_two_random_records_match=0.025
    )
    database = splink.DuckDBAPI()
    registered = [
        database.register(table, dataset_display_name=name)
        for table, name in zip(tables, names, strict=True)
    ]
    manual = (Path(__file__).parents[2] / "docs/clustering.md").read_text("utf-8")
    exec(
        re.search(r"```python\n([^`]*linker\.[^`]*)```", manual)[1],
        {"linker": splink.Linker(registered, settings)},
    )
    assert cli(*re.search(r"fastgraph (cluster pairs\.csv.*)", manual)[1].split()).code == 0
    truth = {
        f"{name}-__-{row.unique_id}": row.person
        for name, table in zip(names, tables, strict=True)
        for row in table.itertuples()
    }
    scores = fastgraph.compare("entities.csv", truth)
    assert (scores.vertices, scores.pair_f1) == (120, 1)
