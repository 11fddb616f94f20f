"""The look of every figure, and how one is saved."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from peeropt.deploy.errors import printable
from peeropt.node.spec import Vector

# These are Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PINK, SKY = "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#8a8a8a"
COLOURS = [BLUE, RED, GREEN, ORANGE, PINK, SKY, "black"]
LIMIT = 1e100
"""Values are clipped to this, as larger ones would overflow an axis's own arithmetic."""
_ROUNDING = 1e-16  # about the relative precision of a float64

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(linestyle=['-', '--', ':']) * cycler(color={COLOURS})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#ececec",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the style. Figures must be made and saved inside this context."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has more fonts
        yield


class _NotebookFigure(Figure):
    """A figure that a notebook can show, although pyplot does not know it."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        with styled():
            return render(self, "png"), {"width": round(85 * self.get_figwidth())}


def panels(columns: int, rows: int = 1, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    figure = _NotebookFigure(figsize=(9.5, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def many_colours(count: int) -> list[Any]:
    return list(mpl.colormaps["turbo"](np.linspace(0.05, 0.95, count)))


def literal(name: str, most: int = 40) -> str:
    """Escape a user's name, so that matplotlib neither reads it as mathematics nor hides it."""
    text = printable(name).replace("\n", " ")
    text = text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return (" " + text if text.startswith("_") else text).replace("$", r"\$")


def bundle(axes: Axes, at: Vector, values: Vector, **style: Any) -> None:
    """Draw one line per column of `values`, as pixels if an SVG of them would be slow."""
    if count := values.shape[1]:
        lines = np.stack(np.broadcast_arrays(at, np.clip(values.T, -LIMIT, LIMIT)), axis=-1)
        thin: Any = {"linewidths": 1.0 if count < 30 else 0.5, "rasterized": values.size > 10_000}
        axes.add_collection(LineCollection(list(lines), **thin | style))
        axes.autoscale_view()


class _MinorTickFormatter(LogFormatter):
    """Labels the ticks that `LogFormatter` chooses, but writes 0.96 where that writes 1e+00."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def logarithmic(axes: Axes, at: Vector, values: Vector, **style: Any) -> None:
    """Plot on a logarithmic axis, where an exact 0 is drawn at the level of rounding."""
    known = values[values > 0]
    floor = min(known.min(), _ROUNDING * known[0]) if len(known) else _ROUNDING
    axes.plot(at, np.clip(values, max(floor, 1 / LIMIT), LIMIT), **style)
    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(_MinorTickFormatter())


def shared_legend(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = max(1, min(6, 110 // (8 + max(map(len, entries)))))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def render(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    anonymous = {"svg": {"Creator": None, "Date": None}}.get(form)
    figure.savefig(buffer, format=form, dpi=200, metadata=anonymous)
    return buffer.getvalue()
