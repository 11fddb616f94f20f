"""Numbers as tables hold them: 1,234.5 or 1.234,5 or 1 234,5."""

import math
import re
from collections.abc import Collection, Iterable

TRUTH = {"true": 1.0, "false": 0.0}
_MISSING_WORDS = {"na", "n/a", "<na>", "#n/a", "nan", "nat", "null", "inf", "-inf"}
MISSING = _MISSING_WORDS | {"", "\\n", "?", "-", "--", "."}
SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")

_TO_ASCII = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    mark, whole = re.escape(decimal), rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}'\s]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(cell: str, decimal: str) -> float | None:
    """Parse a finite number with that decimal mark. Anything else gives None."""
    cell = cell.translate(_TO_ASCII)
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    value = float(re.sub(rf"[^\d{decimal}eE+-]", "", cell).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return any(parse(cell, decimal) is not None for decimal in _PATTERNS)


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can only be read in one way."""
    for cell in cells:
        marks = [decimal for decimal in _PATTERNS if parse(cell, decimal) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def spell(value: float, decimal: str | None) -> str:
    """Write a number so that it has only one reading, which 1.234 does not."""
    return re.sub(r"(\.\d{3})(?=e|$)", r"\g<1>0", str(value)).replace(".", decimal or ".")


def respell(cells: Collection[str]) -> dict[str, str]:
    """Plain spellings for the numbers that have a decimal comma or digits in groups."""
    if not (mark := proven_mark(cells)):
        return {}
    unusual = (cell for cell in cells if re.search(r"[.,\s']" if mark == "," else r"[,\s']", cell))
    return {cell: repr(value) for cell in unusual if (value := parse(cell, mark)) is not None}
