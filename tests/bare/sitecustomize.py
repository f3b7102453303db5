"""With this folder on PYTHONPATH, every Python process lacks what only Linux has.

`make test-bare` runs the suite so.
"""

import errno
import mmap
import os
import signal
import sys


class _Absent:
    def __get__(self, *_):
        raise AttributeError("this system does not have it")


class _Plain(mmap.mmap):
    resize = madvise = _Absent()


def _hide_proc(event, arguments):
    if event in ("open", "os.listdir", "os.scandir"):
        name = arguments[0]
        if not isinstance(name, int | None) and f"{os.fsdecode(name)}/".startswith("/proc/"):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)


mmap.mmap = _Plain
for _name in [name for name in vars(mmap) if name.startswith("MADV_")]:
    delattr(mmap, _name)
del os.sched_getaffinity, signal.SIGHUP
os.process_cpu_count = os.cpu_count
sys.addaudithook(_hide_proc)
