"""How classes that were given from Python reach the supervisors: never over a run's sockets."""

import dataclasses
import importlib.machinery
import sys

from peeropt.deploy.site import Site
from peeropt.node import plugins
from peeropt.node.errors import ScenarioError
from peeropt.node.plugins import Plugin


def with_classes(site: Site, classes: list[type], launcher: str, remote: bool) -> Site:
    if not classes:
        return site
    trouble = f"which the {launcher} launcher cannot take to other machines: use local or sim, or"
    if not remote:
        from peeropt.deploy.notebook_classes import serialize

        try:
            return dataclasses.replace(site, classes=serialize(classes))
        except Exception as error:
            trouble = f"and uses something that no other process can have ({error}): use sim, or"
    plugins_by_name = {plugin.name: plugin for plugin in site.plugins}
    for each in classes:
        if not (plugin := _home_of(each)):
            raise ScenarioError(
                f"{each.__name__} is defined in a notebook, a script or a function, {trouble} "
                f'put it in a file, and name it as "FILE.py:{each.__name__}"'
            )
        plugins_by_name[plugin.name] = plugin
    return dataclasses.replace(site, plugins=list(plugins_by_name.values()))


def _home_of(kind: type) -> Plugin | None:
    """The module from which another process would import this same class, if there is one."""
    module = sys.modules.get(kind.__module__)
    defines_it = getattr(module, kind.__qualname__, None) is kind
    if not (module and defines_it) or kind.__module__ == "__main__":
        return None
    place, top = plugins.location(module), kind.__module__.partition(".")[0]
    if not (place and importlib.machinery.PathFinder.find_spec(top, [str(place.parent)])):
        return None
    return Plugin(kind.__module__, root=str(place.parent.absolute()))
