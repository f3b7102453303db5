"""`fastgraph warmup`."""

from contextlib import ExitStack
from itertools import chain, pairwise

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
        # Whoever is done with a share goes on with the next one, from its far end.
        for own, following in pairwise([*shares[1:], shares[0]]):
            start_helper(own + following[::-1], helpers)
        prepare_team()
        prepare_crew()
        for done, kernel in enumerate(chain(shares[0], *map(reversed, shares[1:]))):
            command.monitor.advance(done / len(kernels), f"{done} of {len(kernels)} kernels")
            kernel.prepare()
    facts = {"command": "warmup", "vertices": 0, "edges": 0, "notes": [], "seconds": {"load": 0.0}}
    command.report(facts | {"kernels": len(kernels)}, [("Kernels", f"{len(kernels)} ready")])
