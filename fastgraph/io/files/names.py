"""What a file's name says about it."""

import re
from pathlib import Path, PurePath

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
    **dict.fromkeys((".arrow", ".arrows", ".feather", ".ipc"), "arrow"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson", ".cyjs"), "json"),
    ".npy": "npy",
    ".sif": "sif",
    **dict.fromkeys((".adjlist", ".adj", ".lgl"), "adjlist"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
}
# Names that end so say nothing sure of a format, but are not part of a stem.
_OTHER_SUFFIXES = (".zip", ".tar", ".tgz", ".net", ".paj")
# What comes with a data set, and KONECT's files beside its edges.
_PAPERWORK = re.compile(
    r"(?i)(readme|licen[cs]e|copying|citation|changelog)([._-].*)?|(meta|ent|rel)\..*"
    r"|.*\.(md|rst|pdf|html?|bib|png|jpe?g|md5|sha\d+|crc)"
)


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
    has_suffix = format_of_name(path) or uncompressed(path).suffix.lower() in _OTHER_SUFFIXES
    return uncompressed(path).stem if has_suffix else uncompressed(path).name


def is_hidden(path: PurePath) -> bool:
    return any(part.startswith(("_", ".")) and part not in (".", "..") for part in path.parts)


def is_paperwork(path: PurePath) -> bool:
    return _PAPERWORK.fullmatch(path.name) is not None


def has_tabs(path: Path) -> bool:
    return uncompressed(path).suffix.lower() in (".tsv", ".tab")


def is_metis_labels(path: Path) -> bool:
    return re.search(r"\.part(\.\d+)?$", uncompressed(path).name) is not None
