"""A Compose project for users to keep, with the coordinator in a container too."""

import json
import logging
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from peeropt.deploy import user_code
from peeropt.deploy.containers import compose_file, image
from peeropt.deploy.site import Site

log = logging.getLogger("peeropt")

_SECRET = "/secret/join"
_PORT = 5555


def write(
    folder: Path, site: Site, scenario: Path, inputs: Mapping[str, Path], sets: list[str]
) -> None:
    """Write the project. `inputs` are the files that the scenario names, and `sets` overrides."""
    tag = image.write_context(folder / "image", site)
    (folder / "scenario").mkdir()
    shutil.copyfile(scenario, folder / "scenario" / scenario.name)
    ports = "" if site.settings.ports is None else f", ports={json.dumps(site.settings.ports)}"
    sets = [*sets, f'deploy={{listen=":{_PORT}", secret_file="{_SECRET}"{ports}}}']
    if site.folder != scenario.parent:
        sets.append('folder="."')
    for key, file in inputs.items():
        shutil.copyfile(file, folder / "scenario" / f"{key}-{file.name}")
        sets.append(f"{key}={json.dumps(f'{key}-{file.name}')}")
    user_code.let_all_read(folder / "scenario")
    if site.private_files:
        paths = list(map(os.path.normpath, site.private_files.values()))
        sets.append(f"problem.files={json.dumps(paths)}")
    user_code.copy_to(folder / "plugins", site.plugins)
    arguments = {"BASE_IMAGE": image.base_image(site)}
    coordinator = {
        "image": tag,
        "pull_policy": "build",
        "build": {"context": "./image", "dockerfile": image.DOCKERFILE, "args": arguments},
        "command": ["run", f"/scenario/{scenario.name}", "--launcher=manual"]
        + [f"--set={each}" for each in sets],
        "volumes": ["./scenario:/scenario:ro,z", "secret:/secret", "runs:/work/runs"],
    }
    join = ["join", f"coordinator:{_PORT}", f"--secret-file={_SECRET}"]
    files = {
        node: file if file == site.private_files[node] else f"./private/{file.name}"
        for node, file in compose_file.readable(site, folder / "private").items()
    }
    if (folder / "private").exists():
        log.info("private files that only you may read are copied to %s", folder / "private")
    shared = {"depends_on": ["coordinator"], "volumes": ["secret:/secret:ro"]}
    agents = compose_file.agent_services(site, tag, join, "./plugins", files, **shared)
    coordinator = compose_file.with_code(site, "./plugins", coordinator)
    in_memory = {"type": "tmpfs", "device": "tmpfs", "o": "uid=10001,mode=700"}
    volumes = {"secret": {"driver_opts": in_memory}, "runs": {}}
    project = {"services": {"coordinator": coordinator, **agents}, "volumes": volumes}
    compose_file.write(folder / "docker-compose.yml", project)
