"""From a path, standard input or a DataFrame to the grids in which a table is looked for."""

from __future__ import annotations

import io
import os
import re
import sys
from typing import Any, NamedTuple

from tabsim import limits
from tabsim.errors import FileError
from tabsim.tables import delimited
from tabsim.tables.frames import frame_grid
from tabsim.tables.grid import Area, Grid
from tabsim.tables.headers import find_heads, first_head
from tabsim.tables.matching import Matcher
from tabsim.tables.spaces import spaced_grid
from tabsim.tables.text import OLE_SIGNATURE, ZIP_SIGNATURE, decode, read_bytes, read_stream

_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 200_000
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")


class Loaded(NamedTuple):
    """A file's bytes, for a caller that looks at them more than once."""

    name: str
    data: bytes

    @property
    def is_workbook(self) -> bool:
        signed = self.data.startswith((ZIP_SIGNATURE, OLE_SIGNATURE))
        return signed or self.name.lower().endswith(_WORKBOOK_SUFFIXES)


def reusable(source: Any) -> Any:
    """A path or standard input as `Loaded`; anything else as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    if source == "-":
        return Loaded("standard input", _standard_input())
    return Loaded(os.fspath(source), read_bytes(source, limit=limits.FILE_BYTES))


class Options(NamedTuple):
    sheet: str | int | None
    area: Area | None
    decimal: str | None
    encoding: str | None


def read_grids(source: Any, matcher: Matcher, options: Options) -> tuple[list[Grid], list[str]]:
    """The grids, and notes on what was assumed. What a file holds counts, not what it is called."""
    sheet, source = options.sheet, reusable(source)
    if not isinstance(source, Loaded):
        grid = frame_grid(source)
        _refuse_sheet(sheet, grid.source)
        return [grid], []
    name, data = source
    if source.is_workbook:
        from tabsim.tables.sheets import sheet_grids

        return sheet_grids(data, name, sheet), []
    _refuse_sheet(sheet, name)
    text, guess = decode(data, name, options.encoding)
    notes = [f"The file is not UTF-8 and was read as {guess}; --encoding changes that."]
    return [_text_grid(text, name, matcher, options)], notes if guess else []


def _refuse_sheet(sheet: str | int | None, name: str) -> None:
    if sheet is not None:
        hint = "Leave out --sheet, or the sheet's name in --range."
        raise FileError("this is not a workbook, so it has no sheets", file=name, hint=hint)


def _standard_input() -> bytes:
    name = "standard input"
    if sys.stdin is None or sys.stdin.closed:
        raise FileError("it is closed", file=name, hint="Pipe a table in, or give a file's name.")
    if hasattr(sys.stdin, "buffer"):
        return read_stream(sys.stdin.buffer, name, limit=limits.FILE_BYTES)
    data = sys.stdin.read(limits.FILE_BYTES + 1).encode("utf-8", "replace")
    return read_stream(io.BytesIO(data), name, limit=limits.FILE_BYTES)


def _text_grid(text: str, name: str, matcher: Matcher, options: Options) -> Grid:
    if text.count("\n") > limits.TEXT_LINES:
        raise FileError(f"it has more than the limit of {limits.TEXT_LINES:,} lines", file=name)
    if text.lstrip()[:200].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        hint = "Open it in Excel or LibreOffice and save it as .xlsx or .csv."
        raise FileError("this is a web page or XML, not a text table", file=name, hint=hint)
    lines, declared = delimited.split_lines(text)
    separator = declared or _bare_pairs(lines, name, matcher, options.decimal)
    separator = separator or _separator(lines, name, matcher, options.area)
    if text.count(separator) > limits.TEXT_FIELDS:
        raise FileError(f"it has more than the limit of {limits.TEXT_FIELDS:,} fields", file=name)
    return _split(lines, separator, name, matcher)


def _split(lines: list[str], separator: str, name: str, matcher: Matcher) -> Grid:
    if separator == " ":
        return spaced_grid(lines, name, matcher.spells)
    return delimited.separated_grid(lines, separator, name)


def _bare_pairs(lines: list[str], name: str, matcher: Matcher, decimal: str | None) -> str | None:
    """With no header, lines such as 1,5 are two columns or one with decimal commas."""
    filled = [line.strip() for line in lines[:_SAMPLE_LINES] if line.strip()]
    commas = ["," in line for line in filled]
    if not any(commas) or not all(re.fullmatch(r"-?[0-9]+(,[0-9]+)?", line) for line in filled):
        return None
    if decimal == "," or not all(commas):
        return delimited.ONE_COLUMN
    if decimal == "." or "#2" in matcher.mapping:
        return ","
    message = f"there is no header, and '{filled[0][:40]}' could be one number or two"
    hint = "Give --decimal comma for one, or --decimal point for two; or add a header line."
    raise FileError(message, file=name, hint=hint)


def _separator(lines: list[str], name: str, matcher: Matcher, area: Area | None) -> str:
    """The separator under which the header matches most, which no count of commas can show.

    Among equals, one that parts the header comes before a single column, and that before spaces.
    """
    sample = _sample(lines, area.top if area else 0)
    text = "\n".join(sample)
    present = [each for each in delimited.SEPARATORS if delimited.occurs(each, text)]
    options = [*present, delimited.ONE_COLUMN, " "]
    window = Area(0, area.left, area.bottom - area.top, area.right) if area else None

    def merit(separator: str) -> tuple[int, ...]:
        try:
            grid = _split(sample, separator, name, matcher).within(window)
        except FileError:
            # The sample may end inside quotation marks, and the full reading reports the rest.
            grid = _split([line.replace('"', "") for line in sample], separator, name, matcher)
        heads = find_heads(grid, matcher) or [h for h in [first_head(grid, matcher)] if h]
        if not heads:
            return (0, 0, -1)
        head = max(heads, key=lambda each: each.merit)
        fields = len(grid.rows[head.area.top])
        if separator in present:
            return (*head.merit, 4 if fields > 1 else 0)
        if separator == " ":
            return (*head.merit, 3 if fields > 1 and not head.assignment.score else 1)
        return (*head.merit, 2)

    return max(options, key=merit)


def _sample(lines: list[str], start: int) -> list[str]:
    sample: list[str] = []
    size = filled = 0
    for line in lines[start : start + 100 * _SAMPLE_LINES]:
        sample.append(line[:20_000])
        size, filled = size + len(sample[-1]), filled + bool(line)
        if size > _SAMPLE_CHARACTERS or filled >= _SAMPLE_LINES:
            break
    return sample
