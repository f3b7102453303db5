"""What a file's name says about it."""

import re
from pathlib import Path

COMPRESSION_SUFFIXES = {
    ".gz": "gzip",
    ".bz2": "bzip2",
    ".xz": "xz",
    ".zst": "zstd",
    ".zstd": "zstd",
}
_FORMAT_SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".edges", ".edgelist", ".el", ".dat"), "csv"),
    **dict.fromkeys((".graph", ".metis", ".mgraph"), "metis"),
    **dict.fromkeys((".dimacs", ".col", ".clq"), "dimacs"),
    **dict.fromkeys((".mtx", ".mm"), "mtx"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".gr": "pace",
    ".konect": "konect",
    ".npz": "npz",
}


def input_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def output_name(path: Path) -> str:
    return "standard output" if str(path) == "-" else str(path)


def compression_named(path: Path) -> str | None:
    return COMPRESSION_SUFFIXES.get(path.suffix.lower())


def uncompressed(path: Path) -> Path:
    return Path(path.stem) if compression_named(path) else Path(path.name)


def format_of_name(path: Path) -> str | None:
    return _FORMAT_SUFFIXES.get(uncompressed(path).suffix.lower())


def stem_of(path: Path) -> str:
    """Return the name without its format and compression suffixes."""
    if str(path) == "-":
        return "stdin"
    path = path if path.name not in ("", "..") else path.resolve()
    return uncompressed(path).stem if format_of_name(path) else uncompressed(path).name


def is_metis_labels(path: Path) -> bool:
    return re.search(r"\.part(\.\d+)?$", uncompressed(path).name) is not None
