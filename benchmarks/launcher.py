"""`launcher.py TIMEOUT COMMAND...` runs it, then prints [exit code or null, seconds, peak kB]."""

import os
import signal
import sys
import time


def main() -> None:
    timeout, command = float(sys.argv[1]), sys.argv[2:]
    began = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, timeout)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - began
    code = "null" if seconds >= timeout else os.waitstatus_to_exitcode(status)
    print(f"\n[{code}, {seconds}, {usage.ru_maxrss}]")


if __name__ == "__main__":
    main()
