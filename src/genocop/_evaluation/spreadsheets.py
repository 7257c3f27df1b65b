"""Tables as people keep them: any letter case, stray spaces, empty rows, and numbers stored as text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from .._input import StandardForm
from .._input.coding import Code, is_missing
from .tables import Row, rows_of

_BLANKS = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none", "<na>")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)")
_OWN_COLUMNS = re.compile(r"fun|has_fun|constraints\[\d+\]")


def cleaned(source: str, table: Any, form: StandardForm) -> list[tuple[object, Row]]:
    """Each row that is not empty, with its label. It has the problem's own names, options and numbers."""
    rows = rows_of(source, table)
    labels = list(table.index) if hasattr(table, "columns") and hasattr(table, "index") else range(len(rows))
    # Where all variables have options such as "none", a row of those is a point.
    words = {_folded(own) for code in form.codes for own in code.options}
    words = words if all(code.kind == "flags" for code in form.codes) else set()
    kept = [pair for pair in zip(labels, rows, strict=True) if not _is_empty(pair[1], words)]
    codes = {code.name: code for code in form.codes}
    needed = ["fun"] if form.goal is None else form.goal.outputs
    headers = list(dict.fromkeys(header for _, row in kept for header in row))
    names = _proper_names(source, kept, headers, [*codes, *needed])
    is_numeric = {header: all(_is_plain_number(row.get(header)) for _, row in kept) for header in headers}
    result: list[tuple[object, Row]] = []
    for label, row in kept:
        result.append((label, cells := {}))
        for header, cell in row.items():
            name, where = names[header], f"row {label!r}, column {header!r} of {source}"
            stem = re.sub(r"(\[\d+\])+$", "", name)
            if name in codes and f"variables[{name!r}]" not in row:
                cells[name] = _variable(where, codes[name], cell)
            elif name in needed or stem in needed or (form.goal is None and _OWN_COLUMNS.match(name)):
                cells[name] = cell_number(where, cell)
            else:
                cells[name] = cell_number(where, cell) if is_numeric[header] else cell
    return result


def _proper_names(
    source: str, rows: list[tuple[object, Row]], headers: list[str], known: Iterable[str]
) -> dict[str, str]:
    """A header that is written as the problem has it wins over one that differs in case or spaces."""
    names, known = {}, list(dict.fromkeys(known))
    for header in headers:
        stem, index = re.findall(r"(.*?)((?:\[\d+\])*)$", header.strip(), re.DOTALL)[0]
        alike = [own for own in known if _folded(own) == _folded(header)]
        alike = alike or [own + index for own in known if _folded(own) == _folded(stem)]
        if header in alike:
            alike = [header]
        elif len(alike) > 1:
            raise ValueError(f"the column {header!r} of {source} could be any of {alike}")
        names[header] = alike[0] if alike else header.strip()
    for label, row in rows:
        proper = [names[header] for header in row]
        if len(set(proper)) < len(proper):
            name = max(proper, key=proper.count)
            twins = [header for header in row if names[header] == name]
            raise ValueError(f"the columns {twins} of {source} all stand for {name!r}, as in row {label!r}")
    return names


def _variable(where: str, code: Code, cell: object) -> object:
    """An option that the variable does not have is left as it is, for the caller to judge."""
    if code.kind != "flags":
        cell = cell_number(where, cell)
    elif not math.isnan(code.read([cell])[0]):
        return cell
    elif isinstance(cell, str) and (
        alike := [option for option in code.options if _folded(option) == _folded(cell)]
    ):
        if len(alike) > 1:
            raise ValueError(f"{where} has {cell!r}, which could be any of the options {alike}")
        return alike[0]
    if _is_blank(cell):
        raise ValueError(f"{where} has no value for the variable {code.name!r}")
    return cell


def cell_number(where: str, cell: object) -> object:
    if _is_blank(cell):
        return math.nan
    if not isinstance(cell, str):
        return cell
    text = _folded(cell).replace("−", "-")
    if text in ("true", "false"):
        return float(text == "true")
    if not _NUMBER.fullmatch(text):
        hint = ". A comma could mark decimals or thousands: tell pandas which" if "," in text else ""
        raise ValueError(f"{where} must be a number, or empty for a failure, got {cell!r}{hint}")
    return float(text)


def _is_plain_number(cell: object) -> bool:
    """A leading zero marks a code, such as that of a lot."""
    if not isinstance(cell, str) or _is_blank(cell):
        return True
    return bool(_NUMBER.fullmatch(_folded(cell))) and not re.match(r"0\d", cell.strip())


def _is_empty(row: Row, words: set[str]) -> bool:
    return all(_is_blank(cell) and _folded(cell) not in words for cell in row.values())


def _is_blank(cell: object) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and _folded(cell) in _BLANKS)


def _folded(value: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(value)).replace("\ufeff", "").split()).casefold()
