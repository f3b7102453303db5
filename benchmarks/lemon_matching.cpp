// lemon_matching EDGES.csv OUT.csv: a maximum matching by LEMON, for `benchmarks/peers.py`.
// The rows are `u,v` with ids from 1. Prints the solving time as JSON.
#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

int main(int argc, char** argv) {
    FILE* in = argc == 3 ? std::fopen(argv[1], "r") : nullptr;
    FILE* out = in ? std::fopen(argv[2], "w") : nullptr;
    if (!out) return 2;

    lemon::SmartGraph graph;
    for (int u, v; std::fscanf(in, "%d,%d", &u, &v) == 2;) {
        while (graph.nodeNum() < std::max(u, v)) graph.addNode();
        graph.addEdge(graph.nodeFromId(u - 1), graph.nodeFromId(v - 1));
    }

    const auto began = std::chrono::steady_clock::now();
    lemon::MaxMatching<lemon::SmartGraph> matching(graph);
    matching.run();
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;

    for (int u = 0; u < graph.nodeNum(); ++u) {
        const int mate = graph.id(matching.mate(graph.nodeFromId(u)));
        if (mate > u) std::fprintf(out, "%d,%d\n", u + 1, mate + 1);
    }
    std::printf("{\"seconds\": {\"solve\": %f}}\n", spent.count());
    return std::fclose(out) == 0 ? 0 : 2;
}
