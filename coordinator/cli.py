"""The command line. Commands import what they need, so `--help` loads no numerical library."""

import json
import logging
import os
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.wording import table
from peeropt.deploy.errors import LaunchError, printable

_EXIT_STATUS = {"finished": 0, "diverged": 1, "failed": 1, "interrupted": 130}
_LAUNCHERS = "local (the default), sim, compose, ssh, slurm or manual."

Command = Callable[..., None]


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)


class _Program(click.Group):
    def invoke(self, ctx: click.Context) -> None:
        log = logging.getLogger("peeropt")
        log.handlers, log.propagate = [_Stderr()], False
        log.setLevel(logging.INFO)
        try:
            super().invoke(ctx)
        except (ScenarioError, LaunchError) as error:
            log.error(error)
            ctx.exit(2 if isinstance(error, ScenarioError) else 1)
        except KeyboardInterrupt:
            log.warning("interrupted")
            ctx.exit(130)
        except BrokenPipeError:  # as in `peeropt export RUN | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="peeropt")
def main() -> None:
    """Decentralized optimization and consensus on real processes. Start with `peeropt demo`."""


def _launch_options(command: Command) -> Command:
    options = [
        click.option("--out", metavar="DIR", help="A new directory for the results [under runs/]."),
        click.option("--launcher", default="local", metavar="NAME", help=_LAUNCHERS),
        click.option("--transport", type=click.Choice(["ipc", "tcp"]), help="[ipc when local]"),
        click.option("--plaintext", is_flag=True, help="TCP without encryption or authentication."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _parse_overrides(_: object, __: object, texts: tuple[str, ...]) -> dict[str, Any]:
    from peeropt.coordinator.document import parse_value

    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"write KEY=VALUE, as in algorithm.rho=2, not {text!r}")
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip(): parse_value(value.strip()) for key, value in pairs}


_set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse_overrides,
    help="Override one key of the scenario.",
)
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


@main.command()
@click.argument("scenario")
@_set_option
@_launch_options
@_json_option
def run(scenario: str, overrides: dict[str, Any], as_json: bool, **launch: Any) -> None:
    """Run a scenario file."""
    from peeropt.coordinator.api import execute
    from peeropt.coordinator.scenario import read_scenario
    from peeropt.coordinator.terminal import describe_run

    result = execute(read_scenario(scenario, overrides), **launch)
    click.echo(json.dumps(result.summary) if as_json else describe_run(result))
    sys.exit(_EXIT_STATUS[result.summary["status"]])


@main.command()
@click.argument("name", default="stubborn")
@click.option("--list", "listing", is_flag=True, help="Name the demos.")
@_launch_options
def demo(name: str, listing: bool, **launch: Any) -> None:
    """Run a bundled scenario and explain what happened."""
    from peeropt.coordinator.demos import DEMOS, scenario_of
    from peeropt.coordinator.scenario import read_scenario
    from peeropt.coordinator.series import run_series
    from peeropt.coordinator.terminal import comparison_rows
    from peeropt.coordinator.validation import choose

    if listing:
        return click.echo(table([(each, DEMOS[each].about) for each in DEMOS]))
    chosen = choose(name, DEMOS, "demo")
    scenarios = {k: read_scenario(scenario_of(name), v) for k, v in chosen.variants.items()}
    click.echo(f"{chosen.about}\n")
    folder, runs = run_series(f"demo-{name}", scenarios, **launch)
    click.echo(f"\n{table(comparison_rows(runs))}\n")
    if status := max(_EXIT_STATUS[each.summary["status"]] for each in runs.values()):
        sys.exit(status)
    click.echo(f"{textwrap.fill(chosen.explain(runs), 96)}\n\nResults: {folder}")


@main.command()
@click.argument("run_dir")
@click.option("--timing", "part", flag_value="timing", help="Compute and waiting time instead.")
@click.option("--links", "part", flag_value="links", help="Messages and bytes per link instead.")
def export(run_dir: str, part: str | None) -> None:
    """Write a run's trace as CSV to standard output."""
    from peeropt.coordinator.export import write_links, write_timing, write_trace
    from peeropt.coordinator.result import load

    write = {"timing": write_timing, "links": write_links}.get(part or "", write_trace)
    write(load(run_dir), sys.stdout)
    sys.stdout.flush()


@main.command()
@click.argument("scenario")
@click.option("--out", required=True, metavar="DIR", help="A new directory for the project.")
@click.option("--set", "sets", multiple=True, metavar="KEY=VALUE", help="Override one key.")
def compose(scenario: str, out: str, sets: tuple[str, ...]) -> None:
    """Write a Docker Compose project that runs the scenario."""
    from peeropt.coordinator import rundir
    from peeropt.coordinator.scenario import read_scenario
    from peeropt.deploy import compose_project

    read = read_scenario(scenario, _parse_overrides(None, None, sets))
    folder = rundir.claim(out, read.name)
    compose_project.write(folder, read.site, Path(scenario), {}, list(sets))
    click.echo(f"Wrote {folder}. In that folder, run: docker compose up")


@main.command()
@click.argument("address")
@click.option("--secret-file", metavar="FILE", help="The join secret; - for standard input.")
@click.option("--plaintext", is_flag=True, help="For a run that was started with --plaintext.")
@click.option("--node", "nodes", multiple=True, metavar="NAME", help="Host this node.")
@click.option("--slots", type=click.IntRange(1), help="Host this many nodes [all that are left].")
@click.option("--share", type=click.IntRange(1), metavar="N", help="Host one in N of the nodes.")
@click.option("--name", help="This machine's name in the results [its host name].")
@click.option("--bind", metavar="HOST", help="The interface on which agents listen.")
@click.option("--advertise", metavar="HOST", help="The address by which other machines reach it.")
@click.option("--wait", default=60.0, metavar="SECONDS", help="How long to wait for a coordinator.")
def join(**arguments: Any) -> None:
    """Host agents of the run whose coordinator is at ADDRESS."""
    from peeropt.deploy import join

    join.join(join.Request(**arguments))
