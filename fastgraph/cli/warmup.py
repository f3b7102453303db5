"""`fastgraph warmup`."""

import pkgutil
from importlib import import_module

import fastgraph
from fastgraph.cli.options import Printing
from fastgraph.cli.running import Command


def warmup(*, printing: Printing) -> None:
    """Compile every kernel now, for VM images and benchmarks."""
    command = Command(printing)
    with command.working():
        from fastgraph.parallel.kernel import all_kernels, prepare_team

        command.monitor.phase("Compiling")
        # A kernel registers itself when its module is imported.
        for module in pkgutil.walk_packages(fastgraph.__path__, "fastgraph."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
        prepare_team()
        for done, kernel in enumerate(all_kernels):
            command.monitor.advance(
                done / len(all_kernels), f"{done} of {len(all_kernels)} kernels"
            )
            kernel.prepare()
    facts = {"command": "warmup", "vertices": 0, "edges": 0, "notes": [], "seconds": {"load": 0.0}}
    command.report(
        facts | {"kernels": len(all_kernels)}, [("Kernels", f"{len(all_kernels)} ready")]
    )
