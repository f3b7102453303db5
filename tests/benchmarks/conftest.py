import os

# The benchmarks measure a process with calls that Windows lacks.
collect_ignore = [] if os.name == "posix" else ["test_harness.py"]
