"""`fastgraph warmup`."""

from contextlib import ExitStack

from fastgraph.cli.options import Printing
from fastgraph.cli.running import Command

# Each takes about 300 MB.
_MOST_PROCESSES = 8


def warmup(*, printing: Printing) -> None:
    """Compile every kernel now, for VM images and benchmarks."""
    command = Command(printing)
    with command.working(), ExitStack() as helpers:
        from fastgraph.cli.precompile import every_kernel, start_helper
        from fastgraph.jit.kernel import prepare_crew, prepare_team
        from fastgraph.parallel.threads import available_threads

        command.monitor.phase("Compiling")
        kernels, processes = every_kernel(), min(available_threads(), _MOST_PROCESSES)
        shares = [kernels[first::processes] for first in range(processes)]
        for share in shares[1:]:
            start_helper(share[::-1], helpers)
        prepare_team()
        prepare_crew()
        for done, kernel in enumerate(kernel for share in shares for kernel in share):
            command.monitor.advance(done / len(kernels), f"{done} of {len(kernels)} kernels")
            kernel.prepare()
    facts = {"command": "warmup", "vertices": 0, "edges": 0, "notes": [], "seconds": {"load": 0.0}}
    command.report(facts | {"kernels": len(kernels)}, [("Kernels", f"{len(kernels)} ready")])
