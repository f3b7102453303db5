import hashlib
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import fastgraph
from benchmarks import compare, datasets, model, plots, processes, rivals, scaling, shapes, sizes
from benchmarks.arcs import per_arc
from benchmarks.quality import best_match_f1

CONTENT = bytes(range(256)) * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        self.server.starts.append(start)
        body = CONTENT[start:] if self.server.ranges else CONTENT
        self.send_response(206 if self.server.ranges else 200)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body[: self.server.most])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("FASTGRAPH_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.starts, server.ranges, server.most = [], True, None
        server.entry = {
            "file": "g.bin",
            "url": f"http://127.0.0.1:{server.server_port}/g.bin",
            "bytes": len(CONTENT),
            "sha256": hashlib.sha256(CONTENT).hexdigest(),
        }
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_broken_download_resumes_within_and_between_calls(server, tmp_path):
    server.most = 40_000
    with pytest.raises(datasets.Unavailable, match="resume"):
        datasets.obtain(server.entry, tmp_path)
    assert datasets.obtain(server.entry, tmp_path).read_bytes() == CONTENT
    assert server.starts == list(range(0, len(CONTENT), 40_000))


def test_a_server_without_ranges_starts_over(server, tmp_path):
    server.ranges = False
    (tmp_path / "g.bin.partial").write_bytes(CONTENT[:10])
    assert datasets.obtain(server.entry, tmp_path).read_bytes() == CONTENT


def test_a_wrong_hash_leaves_nothing(server, tmp_path):
    with pytest.raises(datasets.Unavailable, match="sha256"):
        datasets.obtain(server.entry | {"sha256": "0" * 64}, tmp_path)
    assert not any(tmp_path.iterdir())


def test_the_data_folder_comes_first(server, save, tmp_path, monkeypatch):
    local = save(CONTENT, "mine/g.bin")
    monkeypatch.setenv("FASTGRAPH_DATA", str(local.parent))
    assert (datasets.obtain(server.entry, tmp_path), server.starts) == (local.resolve(), [])


def test_every_dataset_says_how_to_get_it():
    for entry in datasets.catalogue().values():
        assert entry["credit"]
        assert "source" in entry or "recipe" in entry or {"url", "sha256", "bytes"} <= entry.keys()
        assert "recipe" not in entry or datasets.generator(entry["recipe"]["shape"])
        assert set(entry.get("jobs", [])) <= compare.JOBS.keys()


def test_time_outs_failures_and_missing_peers_are_reported():
    assert (
        processes.measure(sys.executable, "-c", "while True: pass", timeout=0.2).status
        == "timed out"
    )
    assert processes.measure(sys.executable, "-c", "exit('no')").status == "failed: no"
    assert processes.peer("LEMON", "g.csv", env={"LEMON_DRIVER": ""}).status == "missing"


def test_a_peer_is_scored_by_the_verifier(save, tmp_path, monkeypatch):
    monkeypatch.setattr(compare, "build_lemon_driver", str)
    rows = list(
        compare.compare(
            "", save("a,b\nb,c\na,c\nc,d\nd,e\nz,z\n"), tmp_path, 600, ["clustering"], 1
        )
    )
    assert [(row["score"], row["status"]) for row in rows] == [(1, "ok")] * 4


def test_best_match_f1():
    assert best_match_f1([{1, 2}], [{1, 2}, {3}]) == 0.75


def test_a_step_is_only_as_parallel_as_its_pieces():
    assert model.makespan(np.ones(4), 64) == 1
    assert model.makespan(np.array([1.0, 1, 1, 5]), 2) == 6


def test_the_model_runs_a_command(tmp_path):
    graph = datasets.write_edges(shapes.social(20_000, 200_000), tmp_path / "g.csv")
    (row,) = scaling.model_cores(graph, ["semicluster"])
    assert 0 < row["model, 16 cores"] <= 16


def test_the_sweep_scores_every_tool_alike_and_says_which_are_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(rivals, "_SECONDS", 0)
    monkeypatch.setattr(sizes, "warm_up", tuple)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("GVE_LEIDEN", raising=False)
    rows = list(sizes.sweep("communities", "mesh", 100, 60, tmp_path))
    by_tool = {row["tool"]: row for row in rows}
    best = fastgraph.cluster(sizes.SHAPES["mesh"](100), objective="modularity").modularity
    assert by_tool["fastgraph"]["score"] == pytest.approx(best)
    assert best - 0.02 < by_tool["Leiden, 10 iterations"]["score"] <= best + 1e-9
    assert by_tool["GVE-Leiden"]["status"] == "missing"
    plots.against_size(rows, "communities", tmp_path / "sizes.png")
    assert (tmp_path / "sizes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("job", ["partition", "matching", "assignment"])
def test_the_sweep_scores_every_tool_alike(job, monkeypatch, tmp_path):
    monkeypatch.setattr(sizes, "warm_up", tuple)
    monkeypatch.setattr(rivals, "_MOST_CALLS", 1)
    monkeypatch.setattr(compare, "STORE", tmp_path)
    for peer in ("kaminpar", "mtkahypar"):
        monkeypatch.setitem(sys.modules, peer, None)
    rows = list(sizes.sweep(job, "mesh", 100, 60, tmp_path))
    scores = {row["tool"]: row["score"] for row in rows if row["status"] != "missing"}
    if job == "partition":
        assert scores["fastgraph"] == fastgraph.partition(sizes.SHAPES["mesh"](100), 8).cut
    else:
        assert list(scores.values()) == pytest.approx([scores["fastgraph"]] * len(scores))
    plots.against_size(rows, job, tmp_path / "sizes.png")
    assert (tmp_path / "sizes.png").read_bytes().startswith(b"\x89PNG")


def test_the_steps_of_a_descent_are_timed():
    row = per_arc("g", fastgraph.read(shapes.social(2000, 20_000)))
    assert row.pop("graph") == "g"
    assert len(row) == 5 and min(row.values()) > 0
