"""Print the versions of Python and the dependencies; or, with --oldest, pins for the oldest."""

import platform
import re
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
oldest = dict(re.findall(r"([\w-]+)>=([\d.]+)", " ".join(project["dependencies"])))
if "--oldest" in sys.argv:
    print(*(f"{name}=={least}" for name, least in oldest.items()), sep="\n")
else:
    print(
        f"Python {platform.python_version()}",
        *(f"{name} {version(name)}" for name in oldest),
        sep=", ",
    )
