"""The options that several commands share."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from peeropt.coordinator.wording import FIGURE_FORMATS
from peeropt.node.errors import ScenarioError

if TYPE_CHECKING:
    from peeropt.coordinator.live import Live

_LAUNCHERS = "local (the default), sim, compose, ssh, slurm or manual."

Command = Callable[..., None]


def launch_options(command: Command) -> Command:
    options = [
        click.option("--out", metavar="DIR", help="A new directory for the results [under runs/]."),
        click.option("--launcher", default="local", metavar="NAME", help=_LAUNCHERS),
        click.option("--transport", type=click.Choice(["ipc", "tcp"]), help="[ipc when local]"),
        click.option("--plaintext", is_flag=True, help="TCP without encryption or authentication."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def parse_overrides(_: object, __: object, texts: tuple[str, ...]) -> dict[str, Any]:
    from peeropt.coordinator.scenario.document import parse_value

    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"write KEY=VALUE, as in algorithm.rho=2, not {text!r}")
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip(): parse_value(value.strip()) for key, value in pairs}


key_value_option = partial(
    click.option, "--set", multiple=True, metavar="KEY=VALUE", callback=parse_overrides
)
set_option = key_value_option("overrides", help="Override one key of the scenario.")
live_option = click.option("--live", is_flag=True, help="Serve a page to watch and steer it.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


def page_if(live: bool, launcher: str) -> "Live | nullcontext[None]":
    """The context that serves the page under --live. Without that flag, it gives None."""
    if not live:
        return nullcontext()
    if launcher == "sim":
        raise ScenarioError(
            "--live needs real processes: use --launcher local, or replay the simulated run with "
            "peeropt view"
        )
    from peeropt.coordinator.live import Live

    return Live()


def _parse_formats(_: object, __: object, texts: tuple[str, ...]) -> list[str]:
    formats = [form.strip().lower() for text in texts for form in text.split(",")]
    if unknown := [form for form in formats if form not in FIGURE_FORMATS]:
        raise click.BadParameter(f"choose from {', '.join(FIGURE_FORMATS)}, not {unknown[0]!r}")
    return formats


figures_option = click.option(
    "--figures",
    multiple=True,
    metavar="png,svg,pdf",
    callback=_parse_formats,
    help="Also save each figure in these formats.",
)
