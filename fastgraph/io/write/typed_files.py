"""Writing a table in the formats that keep its types: Parquet, Arrow, JSON and Excel."""

import io
import json
import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from fastgraph.errors import OutputError
from fastgraph.formatting import counted
from fastgraph.io.files.names import format_of_name, uncompressed
from fastgraph.io.write.safe_files import open_output

_ROWS_AT_ONCE = 1 << 17
# Excel's limits: the rows of a sheet, the characters of a cell, and the digits of a number.
_MOST_ROWS, _LONGEST_CELL, _LARGEST_EXACT = 1 << 20, 32_767, 10**15
_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f\x{FFFE}\x{FFFF}]|_x[0-9A-Fa-f]{4}_"


def is_typed(path: Path) -> bool:
    return format_of_name(path) in _WRITERS


def check_libraries(path: Path) -> None:
    """Raise now for a format that could not be written once the work is done."""
    if format_of_name(path) == "xlsx" and find_spec("openpyxl") is None:
        raise OutputError(
            f"{path} is Excel, which needs openpyxl, from the `formats` extra: run "
            "`pip install openpyxl`, or choose another suffix"
        )


def write_typed(path: Path, columns: dict[str, Any]) -> None:
    import pyarrow as pa

    check_libraries(path)
    with open_output(path) as file:
        _WRITERS[format_of_name(path) or ""](pa.table(columns), file, path)


def _write_parquet(table: Any, file: IO[bytes], _: Path) -> None:
    from fastgraph.io.files.seals import write_sealed_parquet

    write_sealed_parquet(table, file)


def _write_arrow(table: Any, file: IO[bytes], path: Path) -> None:
    import pyarrow as pa

    is_stream = uncompressed(path).suffix.lower() == ".arrows"
    with (pa.ipc.new_stream if is_stream else pa.ipc.new_file)(file, table.schema) as writer:
        writer.write_table(table)


def _write_json(table: Any, file: IO[bytes], path: Path) -> None:
    """A record a line; and unless it is JSON Lines, in one list."""
    from fastgraph.ids import Strings
    from fastgraph.io.build.spelling import joined

    is_lines = uncompressed(path).suffix.lower() in (".jsonl", ".ndjson")
    file.write(b"" if is_lines else b"[")
    for start in range(0, len(table), _ROWS_AT_ONCE):
        parts: list[Any] = []
        for name, column in zip(
            table.column_names, table.slice(start, _ROWS_AT_ONCE).columns, strict=True
        ):
            opening = ", " if parts else "{" if is_lines else ",\n{"
            parts += [f'{opening}"{name}": ', _as_json(column.combine_chunks())]
        offsets, data = Strings.from_arrow(joined(*parts, "}\n" if is_lines else "}"))
        # The first record has no comma before it.
        file.write(data[offsets[0] + (not is_lines and not start) : offsets[-1]].data)
    file.write(b"" if is_lines else b"\n]\n")


def _as_json(column: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    from fastgraph.io.build.spelling import joined

    words = column.cast(pa.large_string())
    if pa.types.is_large_string(column.type):
        if pc.any(pc.match_substring_regex(words, r'[\x00-\x1f"\\]')).as_py():
            encode = json.JSONEncoder(ensure_ascii=False).encode
            return pa.array(list(map(encode, words.to_pylist())), pa.large_string())
        words = joined('"', words, '"')
    return words.fill_null("null")


def _write_excel(table: Any, file: IO[bytes], path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(table) >= _MOST_ROWS:
        raise OutputError(
            f"{path}: a sheet cannot hold {counted(len(table), 'row')}; choose another suffix"
        )
    columns = [_fit_for_excel(column, path).to_pylist() for column in table.columns]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("fastgraph")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # Not a formula, whatever it starts with.
        return text

    sheet.append(table.column_names)
    list(map(sheet.append, zip(*(map(cell, column) for column in columns), strict=True)))
    book.save(saved := io.BytesIO())
    file.write(_without_dates(saved))


def _fit_for_excel(column: Any, path: Path) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_large_string(column.type):
        is_unfit = pc.or_(
            pc.match_substring_regex(column, _NOT_IN_XML),
            pc.greater(pc.utf8_length(column), _LONGEST_CELL),
        )
        if pc.any(is_unfit).as_py():
            unfit = column.filter(is_unfit)[0].as_py()[:60]
            raise OutputError(f"{path}: Excel cannot hold the id {unfit!r}; choose another suffix")
    elif pa.types.is_integer(column.type):
        ends = pc.min_max(column).as_py().values()
        if any(abs(end or 0) >= _LARGEST_EXACT for end in ends):
            return column.cast(pa.string())
    return column


def _without_dates(workbook: IO[bytes]) -> bytes:
    """So that the same rows give the same bytes."""
    import zipfile

    plain = io.BytesIO()
    with zipfile.ZipFile(workbook) as dated, zipfile.ZipFile(plain, "w") as archive:
        for name in dated.namelist():
            data = dated.read(name)
            if name == "docProps/core.xml":
                data = re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+", b"2000-01-01T00:00:00", data)
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return plain.getvalue()


_WRITERS: dict[str, Callable[[Any, IO[bytes], Path], None]] = {
    "parquet": _write_parquet,
    "arrow": _write_arrow,
    "json": _write_json,
    "xlsx": _write_excel,
}
