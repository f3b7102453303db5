"""Marks for the tests of what only some systems have."""

import os
import signal
import sys
from pathlib import Path

import pytest


def _has_proc():
    try:
        return os.name == "posix" and bool(Path("/proc/self/status").read_bytes())
    except OSError:
        return False


def unless(is_there, what):
    return pytest.mark.skipif(not is_there, reason=f"this system has no {what}")


POSIX = unless(os.name == "posix", "POSIX shell, signals, links or permissions")
LINUX = unless(sys.platform == "linux", "`ulimit -v` that holds")
WINDOWS = unless(sys.platform == "win32", "Windows consoles or file locks")
FORK = unless(hasattr(os, "fork"), "fork")
PROC = unless(_has_proc(), "/proc")
HANG_UP = unless(hasattr(signal, "SIGHUP"), "SIGHUP")
