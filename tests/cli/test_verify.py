import pytest

SQUARE = "1,2\n2,3\n3,4\n4,1\n"


@pytest.mark.parametrize(
    ("kind", "text", "options", "problem"),
    [
        ("clustering", "1,0\n2,0\n9,1\n2,1\n", [], "line 3: '9' is not a vertex"),
        ("clustering", "1,0\n\n1,0\n9,1\n", [], "line 3: vertex '1' is listed twice"),
        ("clustering", "1,0\n2,0\n4,0\n", [], "vertex '3' is missing"),
        ("clustering", "", [], "missing"),
        ("partition", "0\n1\n0\n", [], "3 labels"),
        ("partition", "0\n0\n0\n1\n", [], "not balanced"),
        ("partition", "0\n0\n1\n1\n", ["-k", 3], "empty"),
        ("partition", "0\n2\n1\n1\n", ["-k", 2], "too many"),
        ("matching", "1,3\n2,2\n", [], "line 1: '1', '3' is not an edge"),
        ("matching", "1,2\n3,2\n1,3\n", [], "line 2: vertex '2' is used twice"),
        ("matching", "1,2\n3,3\n", [], "line 2: '3' is matched to itself"),
        ("matching", f"1,{10**30}\n", [], "line 1"),
        ("semiclusters", "1,0,0\n2,0,0.5\n", [], "line 2: group '0' scores 0, not 0.5"),
        ("semiclusters", "1,0,0\n1,0,0\n", [], "twice"),
        ("semiclusters", "1,0,1\n", [], "singleton"),
        ("semiclusters", "1,0\n2,0\n3,0\n", ["--max-size", 2], "--max-size"),
    ],
)
def test_the_first_fault_is_named(kind, text, options, problem, cli, save):
    outcome = cli("verify", kind, save(SQUARE), save(text, "s.csv"), "--json", *options)
    assert (outcome.code, outcome.json["valid"]) == (1, False)
    assert problem in outcome.json["problem"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("4,b\n3,b\n2,a\n1,a", "utf-8"),
        ("Cluster;Vertex\r\n7;1\r\n7;2\r\n-1;3\r\n-1;4\r\n", "utf-16"),
        (",node,community\n0,1,0\n1,2,0\n2,3,1\n3,4,1\n", "utf-8-sig"),
        ("Id,Label,modularity_class\n1,a,0\n2,b,0\n3,c,1\n4,d,1\n", "utf-8"),
        ("# mine\nwho where\n1.0 5\n2.0 5.0\n3.0 6\n4.0 6\n", "utf-8"),
        ("(1,1)\n(2,1)\n(3,3)\n(4,3)\n", "utf-8"),
        ("0\n0\n1\n1\n", "utf-8"),
    ],
)
def test_solutions_are_read_as_tolerantly_as_graphs(text, encoding, cli, save):
    outcome = cli("verify", "clustering", save(SQUARE), save(text, "s.csv", encoding), "--json")
    assert (outcome.json["disagreements"], outcome.json["clusters"]) == (2, 2)


def test_a_spark_folder_as_a_solution(cli, save):
    save("1,2\n", "out/part-00000")
    save("4,3\n", "out/part-00001")
    assert cli("verify", "matching", save(SQUARE), "out", "--json").json["size"] == 2


def test_a_malformed_solution_is_bad_input(cli, save):
    outcome = cli("verify", "clustering", save(SQUARE), save("1,0\n2\n3,0\n4,0\n", "s.csv"))
    assert (outcome.code, "line 2" in outcome.err) == (2, True)


def test_a_certificate_proves_a_matching_maximum(cli, save):
    graph = save("0,1\n0,2\n0,3\n0,4\n4,5\n0,6\n")
    cli("match", graph, "--certificate", "proof.csv")

    def verdict(solution, *options):
        facts = cli("verify", "matching", graph, solution, "--json", *options).json
        return facts["maximal"], facts["maximum"]

    assert verdict("g_matching.csv", "--certificate", "proof.csv") == (True, True)
    assert verdict("g_matching.csv", "--certificate", save("", "none.csv")) == (True, False)
    assert verdict(save("0,4\n", "s.csv"), "--certificate", "proof.csv") == (True, False)
    assert verdict(save("0,1\n", "s.csv")) == (False, False)


@pytest.mark.parametrize(
    ("kind", "graph", "solution", "facts"),
    [
        (
            "clustering",
            "musae_ENGB_edges.csv",
            "musae_ENGB_edges_solution.csv",
            {"disagreements": 33_162},
        ),
        (
            "matching",
            "musae_ENGB_edges.csv",
            "musae_ENGB_edges_matching.csv",
            {"size": 2310, "maximal": True},
        ),
        ("partition", "add20.graph", "add20.graph.part.4", {"cut": 1276, "parts": 4}),
    ],
)
def test_other_peoples_solutions(data, kind, graph, solution, facts, cli):
    outcome = cli("verify", kind, data / graph, data / "solutions" / solution, "--json")
    assert outcome.code == 0
    assert facts.items() <= outcome.json.items()
