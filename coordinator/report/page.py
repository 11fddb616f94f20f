"""Writes one HTML file from tables, sentences and figures."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from peeropt.coordinator.report import canvas
from peeropt.deploy.errors import printable
from peeropt.node.errors import ScenarioError

_SIGNATURE = b'<meta name="generator" content="peeropt">'


@dataclass
class Section:
    title: str
    verdict: str = ""
    good: bool | None = None
    sentences: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    headed: bool = True
    """Whether the table's first row is its header; otherwise its first column is."""
    figure: Figure | None = None
    name: str = ""
    """The stem of the files in which the figure is saved."""


def write(path: Path, title: str, sections: list[Section], formats: Sequence[str]) -> None:
    """Write the page, and save its figures in the `formats` in a folder named after it."""
    environment = jinja2.Environment(
        autoescape=True, finalize=lambda value: printable(str(value)), trim_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    try:
        if path.exists() and _SIGNATURE not in path.read_bytes()[:500]:
            raise ScenarioError(f"{path} exists and is not a report of peeropt's: change --out")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(template.render(title=title, sections=sections, embed=_embed), "utf-8")
        folder = path.with_name(f"{path.stem}-figures")
        for section in sections:
            if section.figure and formats:
                folder.mkdir(exist_ok=True)
                section.figure.set_layout_engine("none")  # keep the page's, as a new one is slow
                for form in formats:
                    image = canvas.render(section.figure, form)
                    (folder / f"{section.name}.{form}").write_bytes(image)
    except OSError as error:
        raise ScenarioError(f"cannot write {path}: {error.strerror}; change --out") from None


def _embed(figure: Figure) -> str:
    # As an image, an SVG can run no script and cannot clash with the page's other figures.
    return "data:image/svg+xml;base64," + base64.b64encode(canvas.render(figure, "svg")).decode()
