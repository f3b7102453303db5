"""`fastgraph plot`."""

import time
from pathlib import Path
from typing import Annotated

from fastgraph.cli.options import GraphPath, Input, Kind, Printing, SolutionPath, file_option
from fastgraph.cli.running import Command, graph_row
from fastgraph.formatting import printable
from fastgraph.io.files.names import stem_of

# A graph with more would be drawn as a ball of wool.
_MOST_VERTICES_DRAWN, _MOST_EDGES_DRAWN = 600, 6000


def plot(
    kind: Kind,
    graph: GraphPath,
    solution: SolutionPath,
    output: Annotated[
        Path | None,
        file_option(
            "--output", "-o", help="A .png, .svg or .pdf.  [default: named after SOLUTION]"
        ),
    ] = None,
    *,
    printing: Printing,
    reading: Input,
) -> None:
    """Draw a solution on its graph.

    A small graph is drawn with its groups in colour. A large one is shown as the density of its
    edges, ordered by group, beside the sizes of the groups. Of many semi-clusters, the best are
    drawn on their own.
    """
    from fastgraph.io.write.pictures import check_picture, picture

    output = output or Path(f"{stem_of(solution)}.png")
    check_picture("-o", output)
    command = Command(printing, [graph, solution], [output], reading)
    with command.working():
        from fastgraph.api.reading import load
        from fastgraph.plotting.density import draw_density
        from fastgraph.plotting.drawing import MOST_IN_LEGEND, MOST_NAMED, draw_graph
        from fastgraph.plotting.groups import best_groups, read_grouping
        from fastgraph.verifying.audit import Audit

        job = load(graph, "any", reading)
        command.monitor.phase("Drawing")
        read = job.graph
        grouping = read_grouping(
            kind, solution, Audit(read, job.threads, reading["encoding"], job.notes)
        )
        caption = grouping.caption
        is_hidden = read.vertices > MOST_NAMED or grouping.groups.max(initial=0) >= MOST_IN_LEGEND
        if kind == "semiclusters" and is_hidden and len(grouping.groups):
            read, grouping = best_groups(read, grouping, MOST_IN_LEGEND, MOST_NAMED)
        is_small = read.vertices <= _MOST_VERTICES_DRAWN and read.edges <= _MOST_EDGES_DRAWN
        title = f"{printable(Path(read._origin.name).name)}: {grouping.caption}"
        with picture(output, title, (9, 9) if is_small else (13, 6.5)) as figure:
            if is_small or read.vertices < _MOST_VERTICES_DRAWN // 2:
                draw_graph(figure, read, grouping)
            else:
                draw_density(figure, read, grouping, job.threads)
    facts = job.facts("plot", solved=False)
    facts["seconds"]["write"] = time.perf_counter() - job.loaded
    rows = [("Solution", caption), ("Wrote", str(output))]
    command.report(facts, [graph_row(job.graph.vertices, job.graph.edges), *rows])
