"""Formats numbers, settings and tables for people to read."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

from peeropt.deploy.errors import printable

FIGURE_FORMATS = ("png", "svg", "pdf")


def short_number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}%"


def vector(values: Sequence[float] | None) -> str:
    if values is None:
        return "-"
    shown = ", ".join(f"{value:.6g}" for value in values[:5])
    return f"{shown}, ... ({len(values)} coordinates)" if len(values) > 5 else shown


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.2f} s"


def size(count: float | None) -> str:
    if count is None:
        return "-"
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= max(scale, 1e4):
            return f"{count / scale:,.1f} {unit}"
    return f"{count:,.0f} B"


def settings(given: Mapping[str, Any]) -> str:
    """Format keys and values much as a scenario file has them."""
    return ", ".join(f"{key} = {_setting(value)}" for key, value in given.items())


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {settings(value)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def file_name(label: str) -> str:
    return re.sub(r"[^\w.]+", "-", label).strip("-")


def table(rows: Sequence[Sequence[str]]) -> str:
    """Format rows as aligned columns of plain text."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_table(rows: Sequence[Sequence[str]], headed: bool = True) -> str:
    """Format rows as HTML. The header is the first row if `headed`, and else the first column."""

    def cell(text: str, heading: bool) -> str:
        tag = "th" if heading else "td"
        return f'<{tag} style="text-align: left">{html.escape(printable(text))}</{tag}>'

    lines = (
        "".join(cell(text, not (i if headed else j)) for j, text in enumerate(row))
        for i, row in enumerate(rows)
    )
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
