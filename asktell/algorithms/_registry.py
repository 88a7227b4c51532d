"""Algorithms by name: the built-in ones, their variants, and installed plug-ins.

A name only ever selects among installed algorithms; it is never imported as a path.
"""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from asktell import algorithms
from asktell._errors import invalid, show, suggest
from asktell.algorithms import Algorithm

DEFAULT_ALGORITHM = "scout"
PLANT_ALGORITHM = "pilot"  # the default where a step limit or a context shows that it is a plant
PLUGIN_GROUP = "asktell.algorithms"


class Entry(NamedTuple):
    """A name, the algorithm that it selects, and the options that it stands for."""

    name: str
    algorithm: type[Algorithm[Any, Any]]
    preset: Mapping[str, Any]


UNINSTALLED: dict[str, Entry] = {}
"""Classes that `asktell bench` was given as `module:name`, by that name in lower case."""


def _entries(name: str, algorithm: type[Algorithm[Any, Any]]) -> dict[str, Entry]:
    presets = {name: {}, **algorithm.variants}
    return {key.casefold(): Entry(key, algorithm, preset) for key, preset in presets.items()}


@cache
def _built_in() -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for module in pkgutil.iter_modules(algorithms.__path__, "asktell.algorithms."):
        if algorithm := getattr(import_module(module.name), "ALGORITHM", None):
            found |= _entries(algorithm.name, algorithm)
    return found


@cache
def _plugins() -> tuple[dict[str, Entry], dict[str, str]]:
    """The plug-ins that load, and for each of the others the reason why it does not."""
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    found: dict[str, Entry] = {}
    broken: dict[str, str] = {}
    for point in entry_points(group=PLUGIN_GROUP):
        try:
            algorithm = point.load()
            if not (isinstance(algorithm, type) and issubclass(algorithm, Algorithm)):
                raise TypeError(f"{point.value} is not a subclass of asktell.algorithms.Algorithm")
            found |= _entries(point.name, algorithm)
        except Exception as error:  # one broken plug-in must not take the others with it
            broken[point.name.casefold()] = f"{type(error).__name__}: {error}"
    return {key: entry for key, entry in found.items() if key not in _built_in()}, broken


def entries() -> list[Entry]:
    """Every name that selects an algorithm, each algorithm before its variants."""
    return [*_built_in().values(), *_plugins()[0].values()]


def find(name: object) -> Entry:
    if not isinstance(name, str):
        raise invalid("algorithm", f"expected a name, got {show(name)}")
    key = name.strip().casefold()
    if entry := _built_in().get(key) or UNINSTALLED.get(key) or _plugins()[0].get(key):
        return entry
    if reason := _plugins()[1].get(key):
        raise invalid("algorithm", f"the plug-in {show(name)} failed to load: {reason}")
    names = [entry.name for entry in sorted(entries(), key=lambda entry: bool(entry.preset))]
    raise invalid("algorithm", f"none is called {show(name)}; {suggest(name, names)}")
