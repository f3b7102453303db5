"""Results as JSON and Markdown, with the hardware and the versions that gave them."""

import json
import os
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

Row = dict[str, Any]

_PACKAGES = (
    "fastgraph numba numpy scipy pyarrow pandas polars "
    "igraph bioimage-cpp rustworkx networkit pymetis kaminpar mtkahypar"
)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "missing"


def machine() -> Row:
    model = None
    with suppress(OSError):
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30),
        "system": platform.system(),
        "python": platform.python_version(),
        **{package: _version(package) for package in _PACKAGES.split()},
    }


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return f"{value:,.{digits}f}" if value < 100 or digits > 2 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)


def table(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [
        columns,
        ["---"] * len(columns),
        *([_cell(row.get(key), 5 if key == "score" else 2) for key in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


class Report:
    """Saved after each section, so that a run that is cut short leaves what it had."""

    def __init__(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._stem, self._machine = folder / name, machine()
        self._sections: dict[str, list[Row]] = {}

    def add(self, title: str, rows: list[Row]) -> None:
        self._sections[title] = rows
        print(f"\n## {title}\n\n{table(rows)}", flush=True)
        everything = {"machine": self._machine, "results": self._sections}
        self._stem.with_suffix(".json").write_text(json.dumps(everything, indent=1) + "\n")
        setting = ", ".join(f"{key} {value}" for key, value in self._machine.items())
        parts = [f"## {title}\n\n{table(rows)}" for title, rows in self._sections.items()]
        self._stem.with_suffix(".md").write_text("\n\n".join([setting, *parts]) + "\n")
