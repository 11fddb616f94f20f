"""`reproduce`: the papers' experiments, each with its claims, our values and a computed verdict."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from peeropt.coordinator.control.hosts.launching import LAUNCHERS
from peeropt.coordinator.papers import ben_ameur, iutzeler, li, nedic, zhang
from peeropt.coordinator.papers.lab import Finding, Lab
from peeropt.coordinator.report import canvas, page
from peeropt.coordinator.results import rundir
from peeropt.node.settings.validation import choose

_PAPERS = {"ben-ameur": ben_ameur, "iutzeler": iutzeler, "li": li, "nedic": nedic, "zhang": zhang}
EXPERIMENTS = {
    f"{paper}-{part}": experiment
    for paper, module in _PAPERS.items()
    for part, experiment in module.EXPERIMENTS.items()
}

Findings = dict[str, list[Finding]]


def reproduce(
    name: str | None, formats: Sequence[str], out: str | None, **launch: Any
) -> tuple[Path, Findings]:
    """Run a paper's experiments, one experiment, or all if `name` is None, and report on them."""
    if name is not None:
        choose(name, {**_PAPERS, **EXPERIMENTS}, "experiment")
    choose(launch["launcher"], LAUNCHERS, "launcher")
    folder = rundir.claim(out, f"reproduce-{name or 'all'}")
    findings, sections = {}, []
    with canvas.styled():
        for paper, module in _PAPERS.items():
            chosen = [k for k in EXPERIMENTS if k.startswith(paper) and name in (None, paper, k)]
            if chosen:
                sections.append(page.Section(module.CITATION))
            for key in chosen:
                lab = Lab(folder / key, launch)
                EXPERIMENTS[key].perform(lab)
                findings[key] = lab.findings
                sections.append(_section(key, lab))
        page.write(folder / "report.html", "The papers' experiments", sections, formats)
    return folder / "report.html", findings


def as_text(findings: Findings) -> str:
    return "\n\n".join(
        f"{key}: {EXPERIMENTS[key].about}\n  {EXPERIMENTS[key].data}"
        + "".join(f"\n  claim: {it.claim}\n    {_verdict(it)}: {it.ours}" for it in each)
        for key, each in findings.items()
    )


def as_json(findings: Findings) -> str:
    return json.dumps({key: [it._asdict() for it in each] for key, each in findings.items()})


def _verdict(finding: Finding) -> str:
    return "reproduced" if finding.holds else "NOT reproduced"


def _section(key: str, lab: Lab) -> page.Section:
    findings, figure = lab.findings, lab.figure
    if not any(axes.get_legend() for axes in figure.axes):
        canvas.shared_legend(figure)
    held = sum(finding.holds for finding in findings)
    return page.Section(
        EXPERIMENTS[key].about,
        verdict=f"{held} of {len(findings)} claims reproduced.",
        good=held == len(findings),
        sentences=[EXPERIMENTS[key].data],
        table=[("claim", "our value", "verdict")]
        + [(finding.claim, finding.ours, _verdict(finding)) for finding in findings],
        figure=figure,
        name=key,
    )
