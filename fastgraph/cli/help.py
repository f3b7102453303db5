"""How a command's help is laid out: its own options, those for reading, and examples."""

from typing import Any

from typer.core import TyperCommand

from fastgraph.io.options import DECLARATIONS

EXAMPLES = {
    "cluster": (
        "graph.csv",
        "graph.csv --objective modularity -o communities.csv",
        "graph.csv --objective modularity --start communities.csv --max-size 50",
    ),
    "pivot": ("graph.csv --seed 1",),
    "refine": ("graph.csv graph_pivot.csv",),
    "match": ("graph.csv", "graph.csv --bipartite --weighted --minimize"),
    "semicluster": ("graph.csv", "graph.csv --score cohesion --min-size 3 --max-size 20"),
    "jabeja": ("graph.csv -k 4 --annealing exponential --trace run.csv",),
    "partition": ("graph.csv -k 8", "graph.csv -k 4 --balance both --effort fast"),
    "verify": ("partition graph.csv graph_partition.csv",),
    "compare": ("graph_clustering.csv communities.csv",),
    "plot": ("clustering graph.csv graph_clustering.csv -o clusters.png",),
    "info": ("graph.csv",),
    "convert": ("graph.csv graph.arrow",),
    "warmup": ("",),
}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {"Arguments": [], "Options": [], "Reading options": []}
        for parameter in self.get_params(ctx):
            is_reading = parameter.name in DECLARATIONS and parameter.name != "threads"
            title = "Reading options" if is_reading else "Options"
            if record := parameter.get_help_record(ctx):
                sections["Arguments" if parameter.param_type_name == "argument" else title].append(
                    record
                )
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):
            for example in EXAMPLES[self.name or ""]:
                formatter.write(f"  fastgraph {self.name} {example}".rstrip() + "\n")

    def get_short_help_str(self, limit: int = 45) -> str:
        """The list of commands wraps a summary, rather than cutting it off."""
        return (self.help or "").partition("\n\n")[0]
