"""Numba's settings, as far as fastgraph depends on them."""

import os
import re

from fastgraph.errors import OptionError


def check_settings() -> None:
    threads = os.environ.get("NUMBA_NUM_THREADS", "")
    if re.fullmatch(r"\s*(\+?0+|-\d+)\s*", threads):
        raise OptionError(
            f"NUMBA_NUM_THREADS is {threads.strip()}; set it to 1 or more, or unset it"
        )
    import numba

    if numba.config.DISABLE_JIT:
        raise OptionError("fastgraph's kernels run only when compiled; unset NUMBA_DISABLE_JIT")


def most_threads() -> int:
    import numba

    return numba.config.NUMBA_NUM_THREADS
