// lemon_matching EDGES.csv OUT.csv: a maximum matching by LEMON, for `benchmarks/peers.py`.
// The rows are `u,v`, or `u,v,weight` for the heaviest matching, with ids from 1.
// Prints the solving time as JSON.
#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

template <class Matching>
void solve(const lemon::SmartGraph& graph, Matching& matching, FILE* out) {
    const auto began = std::chrono::steady_clock::now();
    matching.run();
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;

    for (int u = 0; u < graph.nodeNum(); ++u) {
        const int mate = graph.id(matching.mate(graph.nodeFromId(u)));
        if (mate > u) std::fprintf(out, "%d,%d\n", u + 1, mate + 1);
    }
    std::printf("{\"seconds\": {\"solve\": %f}}\n", spent.count());
}

int main(int argc, char** argv) {
    FILE* in = argc == 3 ? std::fopen(argv[1], "r") : nullptr;
    FILE* out = in ? std::fopen(argv[2], "w") : nullptr;
    if (!out) return 2;

    using Weights = lemon::SmartGraph::EdgeMap<double>;
    lemon::SmartGraph graph;
    Weights weights(graph);
    bool weighted = false;
    for (int u, v; std::fscanf(in, "%d,%d", &u, &v) == 2;) {
        while (graph.nodeNum() < std::max(u, v)) graph.addNode();
        const auto edge = graph.addEdge(graph.nodeFromId(u - 1), graph.nodeFromId(v - 1));
        weighted = std::fscanf(in, ",%lf", &weights[edge]) == 1;
    }

    if (weighted) {
        lemon::MaxWeightedMatching<lemon::SmartGraph, Weights> matching(graph, weights);
        solve(graph, matching, out);
    } else {
        lemon::MaxMatching<lemon::SmartGraph> matching(graph);
        solve(graph, matching, out);
    }
    return std::fclose(out) == 0 ? 0 : 2;
}
