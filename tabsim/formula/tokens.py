"""Splits a formula into numbers, texts, names, addresses and signs."""

from __future__ import annotations

import re
from dataclasses import dataclass

from tabsim.errors import ModelError, Span

NAME = r"[^\W\d]\w*"
_COMMON = rf"""
    (?P<space>\s+)
  | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
  | (?P<text>"(?:[^"]|"")*+")
  | (?P<name>{NAME}(?:\.\w+)*)
  | (?P<foreign>\*\*|==|!=|=>|=<|&&|\|\|)
  | (?P<sign><>|<=|>=|[-+*/^&=<>%(),;\[\]{{}}])
"""
_CELL, _COLUMN, _ROW = r"\$?[A-Za-z]{1,3}\$?[0-9]+", r"\$?[A-Za-z]{1,3}", r"\$?[0-9]+"
_ADDRESS = rf"""
    (?P<address>
        (?:(?P<sheet>'(?:[^']|'')++'|[\w.]++)!)?
        (?P<cells>{_CELL}(?::(?:(?P=sheet)!)?{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})
        (?![\w.(!\[])
    ) |
"""
_IN_MODELS = re.compile(_COMMON, re.VERBOSE)
_IN_SHEETS = re.compile(_ADDRESS + _COMMON, re.VERBOSE)

_MEANT = {"**": "^", "==": "=", "!=": "<>", "=>": ">=", "=<": "<=", "&&": "AND(a, b)"}
_MEANT |= {"||": "OR(a, b)", "×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "≤": "<="}
_MEANT |= {"≥": ">=", "≠": "<>", "“": '"', "”": '"', "'": '"', "√": "SQRT(x)", "!": "FACT(n)"}
_NO_ADDRESSES = "Use the name of a column or an input, not a cell's address."


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    span: Span
    sheet: str | None = None


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None and text.upper() not in ("TRUE", "FALSE")


def tokenize(text: str, *, addresses: bool) -> list[Token]:
    """The tokens of `text`, closed by one of the kind "end"."""
    pattern = _IN_SHEETS if addresses else _IN_MODELS
    tokens, position = [], 0
    while position < len(text):
        found = pattern.match(text, position)
        if found is None or found.lastgroup == "foreign":
            raise _stray(Span(text, position, found.end() if found else position + 1), addresses)
        span = Span(text, position, found.end())
        if found.lastgroup == "address":
            tokens.append(_address(found, span))
        elif found.lastgroup != "space":
            tokens.append(Token(found.lastgroup or "", found.group(), span))
        position = found.end()
    return [*tokens, Token("end", "", Span(text, len(text), len(text) + 1))]


def unquoted(sheet: str) -> str:
    """A sheet's own name, from the way that a formula writes it."""
    return sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet


def _address(found: re.Match[str], span: Span) -> Token:
    sheet, cells = found["sheet"], found["cells"]
    if sheet:
        cells = cells.replace(f"{sheet}!", "")
        sheet = unquoted(sheet)
    return Token("address", cells.upper(), span, sheet)


def _stray(span: Span, addresses: bool) -> ModelError:
    sign = span.text[span.start : span.end]
    if sign == '"':
        return ModelError("this text has no closing quote", span=span, hint='End it with ".')
    hint = None
    if not addresses:
        hint = f"Write {_MEANT[sign]} instead." if sign in _MEANT else None
        hint = _NO_ADDRESSES if sign in "$:" else hint
    return ModelError(f"{sign!r} has no meaning in a formula", span=span, hint=hint)
