"""The command line. Commands import what they need, so `--help` loads no numerical library."""

import contextlib
import json
import logging
import signal
import sys
import textwrap
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from peeropt.coordinator.commands.options import (
    figures_option,
    json_option,
    key_value_option,
    launch_options,
    live_option,
    page_if,
    parse_overrides,
    set_option,
)
from peeropt.coordinator.commands.program import Program
from peeropt.coordinator.waiting import step
from peeropt.coordinator.wording import table

if TYPE_CHECKING:
    from peeropt.coordinator.results.run import Run

_EXIT_STATUS = {"finished": 0, "diverged": 1, "failed": 1, "interrupted": 130}
_SECTIONS = ("algorithms", "costs", "topologies", "faults", "attacks")


def _exit_if_any_failed(runs: Iterable["Run"]) -> None:
    if status := max(_EXIT_STATUS[each.summary["status"]] for each in runs):
        sys.exit(status)


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="peeropt")
def main() -> None:
    """Decentralized optimization and consensus on real processes. Start with `peeropt demo`."""


@main.command()
@click.argument("scenario")
@set_option
@launch_options
@live_option
@json_option
def run(scenario: str, overrides: dict[str, Any], live: bool, as_json: bool, **launch: Any) -> None:
    """Run a scenario file."""
    from peeropt.coordinator.api import execute
    from peeropt.coordinator.results.terminal import describe_run
    from peeropt.coordinator.scenario.validated import read_scenario

    with page_if(live, launch["launcher"]) as page:
        result = execute(read_scenario(scenario, overrides), live=page, **launch)
        click.echo(json.dumps(result.summary) if as_json else describe_run(result))
    _exit_if_any_failed([result])


@main.command()
@click.argument("name", default="stubborn")
@click.option("--list", "listing", is_flag=True, help="Name the demos.")
@set_option
@launch_options
@live_option
def demo(name: str, listing: bool, overrides: dict[str, Any], live: bool, **launch: Any) -> None:
    """Run a bundled scenario and explain what happened."""
    from peeropt.coordinator.demos import DEMOS, scenario_of
    from peeropt.coordinator.results.terminal import comparison_rows
    from peeropt.coordinator.scenario.validated import read_scenario
    from peeropt.coordinator.series import run_series, write_report
    from peeropt.node.settings.validation import choose

    if listing:
        return click.echo(table([(each, DEMOS[each].about) for each in DEMOS]))
    chosen = choose(name, DEMOS, "demo")
    sets = ({"pace": chosen.pace} if live else {}) | overrides
    scenarios = {
        k: read_scenario(scenario_of(name), {**v, **sets}) for k, v in chosen.variants.items()
    }
    with page_if(live, launch["launcher"]) as page:
        click.echo(f"{chosen.about}\n")
        folder, runs = run_series(f"demo-{name}", scenarios, live=page, **launch)
    click.echo(f"\n{table(comparison_rows(runs))}\n")
    _exit_if_any_failed(runs.values())
    words, _, numbers = chosen.account(runs, overrides).partition("\n")
    click.echo(f"{textwrap.fill(words, 96)}\n{numbers}".rstrip() + f"\n\nResults: {folder}")
    if chosen.reported:
        click.echo(f"Report: {write_report(folder, runs)}")


@main.command()
@click.argument("run_dir")
@click.argument("kind")
@click.argument("nodes", metavar="[NODE]...", nargs=-1)
@key_value_option("settings", help="A key of the fault, such as value=10.")
def inject(run_dir: str, kind: str, nodes: tuple[str, ...], settings: dict[str, Any]) -> None:
    """Inject a fault into a run that was started with --live.

    KIND is one of `peeropt list faults`, or restart, or heal.
    """
    from peeropt.coordinator.viewer import remote

    click.echo(remote.inject(run_dir, kind, nodes, settings))


@main.command()
@click.argument("run_dir")
def view(run_dir: str) -> None:
    """Serve a page that replays a finished run."""
    from peeropt.coordinator.series import load_all
    from peeropt.coordinator.viewer.run_view import RunView
    from peeropt.coordinator.viewer.server import serving

    views = [RunView.of(label, run) for label, run in load_all([run_dir]).items()]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with serving(views, drain=False) as address, contextlib.suppress(KeyboardInterrupt):
        logging.getLogger("peeropt").info("watch %s at %s\nCtrl-C ends it", run_dir, address)
        threading.Event().wait()


@main.command()
@click.argument("scenario")
@set_option
@json_option
def analyze(scenario: str, overrides: dict[str, Any], as_json: bool) -> None:
    """Say what theory predicts for a scenario, without running it."""
    from peeropt.coordinator.analysis import statements
    from peeropt.coordinator.scenario.validated import read_scenario

    read = read_scenario(scenario, overrides)
    for note in read.notes:
        logging.getLogger("peeropt").info(note)
    with step("analysing"):
        found = statements.analyze(read)
    click.echo(json.dumps(statements.as_json(found)) if as_json else statements.as_text(found))


@main.command()
@click.argument("scenario")
@click.option("--vary", multiple=True, required=True, metavar="KEY=V1,V2", help="May be repeated.")
@set_option
@launch_options
@figures_option
@json_option
def compare(
    scenario: str,
    vary: tuple[str, ...],
    overrides: dict[str, Any],
    figures: list[str],
    as_json: bool,
    **launch: Any,
) -> None:
    """Run a scenario with several values, for one table and one report."""
    from peeropt.coordinator import series
    from peeropt.coordinator.results import terminal
    from peeropt.coordinator.scenario import variations

    scenarios = variations.vary(scenario, overrides, variations.parse_axes(vary))
    folder, runs = series.run_series(f"compare-{Path(scenario).stem}", scenarios, **launch)
    page = series.write_report(folder, runs, figures)
    if as_json:
        click.echo(json.dumps({label: each.summary for label, each in runs.items()}))
    else:
        click.echo(f"{terminal.describe_series(runs)}\n\nReport: {page}")
    _exit_if_any_failed(runs.values())


@main.command()
@click.argument("run_dirs", metavar="RUN_DIR...", nargs=-1, required=True)
@click.option("--out", metavar="FILE", help="[report.html, in RUN_DIR if there is just one]")
@figures_option
def report(run_dirs: tuple[str, ...], out: str | None, figures: list[str]) -> None:
    """Write one HTML report of the runs, which works offline."""
    from peeropt.coordinator.report import runs
    from peeropt.coordinator.series import load_all

    path = Path(out or (run_dirs[0] if len(run_dirs) == 1 else "."))
    if not out or path.is_dir():
        path /= "report.html"
    with step("writing the report"):
        runs.write(load_all(run_dirs), path, figures)
    click.echo(path)


@main.command()
@click.argument("name", required=False)
@click.option("--list", "listing", is_flag=True, help="Name the experiments.")
@launch_options
@figures_option
@json_option
def reproduce(
    name: str | None, listing: bool, figures: list[str], as_json: bool, **launch: Any
) -> None:
    """Repeat the experiments of one paper, or of all, and judge their claims."""
    from peeropt.coordinator import papers

    if listing:
        return click.echo(table([(key, each.about) for key, each in papers.EXPERIMENTS.items()]))
    page, findings = papers.reproduce(name, figures, **launch)
    shown = papers.as_json(findings) if as_json else f"{papers.as_text(findings)}\n\nReport: {page}"
    click.echo(shown)


@main.command("list")
@click.argument("sections", nargs=-1, type=click.Choice(_SECTIONS))
def list_(sections: tuple[str, ...]) -> None:
    """Name all that a scenario can ask for. A key in [brackets] is optional or derived."""
    from peeropt.coordinator.commands.listing import describe

    click.echo(describe(sections))


@main.command()
@click.argument("run_dir")
@click.option("--timing", is_flag=True, help="Compute and waiting time instead.")
@click.option("--links", is_flag=True, help="Messages and bytes per link instead.")
@click.option("--measures", is_flag=True, help="Errors, objective and test scores instead.")
def export(run_dir: str, **flags: bool) -> None:
    """Write a run's trace as CSV to standard output."""
    from peeropt.coordinator.results import export
    from peeropt.coordinator.results.run import load

    asked, *others = [name for name, given in flags.items() if given] or ["trace"]
    if others:
        raise click.UsageError("--timing, --links and --measures are different tables: ask for one")
    export.write(load(run_dir), asked, sys.stdout)
    sys.stdout.flush()


@main.command()
@click.argument("scenario")
@click.option("--out", required=True, metavar="DIR", help="A new directory for the project.")
@click.option("--set", "sets", multiple=True, metavar="KEY=VALUE", help="Override one key.")
def compose(scenario: str, out: str, sets: tuple[str, ...]) -> None:
    """Write a Docker Compose project that runs the scenario."""
    from peeropt.coordinator.results import rundir
    from peeropt.coordinator.scenario.validated import read_scenario
    from peeropt.deploy.containers import compose_project

    read = read_scenario(scenario, parse_overrides(None, None, sets))
    folder = rundir.claim(out, read.name)
    compose_project.write(
        folder, read.site, Path(scenario), read.inputs, [*sets, *read.own_code_in_container()]
    )
    click.echo(f"Wrote {folder}. In that folder, run: docker compose up")


@main.command()
@click.argument("address")
@click.option("--secret-file", metavar="FILE", help="The join secret; - for standard input.")
@click.option("--plaintext", is_flag=True, help="For a run that was started with --plaintext.")
@click.option("--node", "nodes", multiple=True, metavar="NAME", help="Host this node.")
@click.option("--slots", type=click.IntRange(1), help="Host this many nodes [all that are left].")
@click.option("--share", type=click.IntRange(1), metavar="N", help="Host one in N of the nodes.")
@click.option("--name", help="This machine's name in the results [its host name].")
@click.option("--bind", metavar="HOST", help="The address or interface on which agents listen.")
@click.option("--advertise", metavar="HOST", help="The address by which other machines reach it.")
@click.option("--ports", metavar="FIRST-LAST", help="The agents' ports [deploy.ports, or any].")
@click.option("--plugin", "plugins", multiple=True, metavar="FILE.py|MODULE", help="Your own code.")
@click.option("--wait", default=60.0, metavar="SECONDS", help="How long to wait for a coordinator.")
def join(**arguments: Any) -> None:
    """Host agents of the run whose coordinator is at ADDRESS."""
    from peeropt.deploy.host import join

    join.join(join.Request(**arguments))


@main.command()
@click.argument("file")
def keygen(file: str) -> None:
    """Write a new key file, for all the peers of one network."""
    from peeropt.node.peers import keys

    keys.generate(file)
    click.echo(f"Wrote {file}. Give each peer a copy, and nobody else.")


@main.command()
@click.option("--name", required=True, help="By which its neighbours know it.")
@click.option("--listen", required=True, metavar="HOST:PORT", help="Its own address.")
@click.option("--neighbour", "neighbours", multiple=True, metavar="HOST:PORT", help="Link to it.")
@click.option("--key-file", required=True, metavar="FILE", help="From `peeropt keygen`.")
@set_option
def peer(**arguments: Any) -> None:
    """Be one peer of a network that has no coordinator.

    Each line of standard input is its new reading. Standard output has a line of JSON whenever
    there is news.
    """
    from peeropt.coordinator.commands import peering

    peering.serve(**arguments)
