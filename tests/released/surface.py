"""The public surface, a line for each name, argument, option, flag and route.

`python -m tests.released.surface > tests/released/surface.txt` records it at a release.
"""

import inspect
from importlib import import_module

import httpx
import typer

from asktell.algorithms._registry import entries
from tests.servers import Server

MODULES = [
    "asktell",
    "asktell.adapters.gest",
    "asktell.adapters.optuna",
    "asktell.algorithms",
    "asktell.testing",
    "asktell_client",
    "asktell_mpb",
]
COMMANDS = {
    "demo": "_demo",
    "serve": "_serve",
    "run": "_run",
    "import": "_import",
    "reproduce": "_reproduce",
    "bench": "_bench.compare",
    "bench overhead": "_bench.overhead",
    "bench plants": "_bench.plants",
    "bench service": "_bench.service",
}


def arguments(name, function):
    """A positional argument keeps its place; any may be given by name."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}(#{place} {parameter.name})"
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}=)"


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("asktell")]
    declared = {key for base in ours for key in [*vars(base), *inspect.get_annotations(base)]}
    for key in sorted(declared):
        if key == "__init__" or not key.startswith(("_", "model_")):
            yield f"{name}.{key}"
            if inspect.isroutine(member := getattr(kind, key, None)):
                yield from arguments(f"{name}.{key}", member)
    if hasattr(kind, "_fields"):
        yield f"{name} unpacks to {', '.join(kind._fields)}"


def python_names():
    for module in map(import_module, MODULES):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if inspect.isfunction(value):
                yield from arguments(name, value)
            elif inspect.isclass(value):
                yield from members(name, value)


def algorithms():
    for entry in entries():
        yield f"algorithm {entry.name}"
        if not entry.preset:
            for option in entry.algorithm.options_type.model_fields:
                yield f"algorithm {entry.name} {option}="


def flags():
    for name, module in COMMANDS.items():
        command = typer.main.get_command(import_module(f"asktell_cli.{module}").app)
        for parameter in command.params:
            for flag in [*parameter.opts, *parameter.secondary_opts]:
                if flag.startswith("-"):
                    yield f"asktell {name} {flag}"


def routes(openapi):
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            yield f"{method.upper()} {path}"
            for parameter in operation.get("parameters", []):
                yield f"{method.upper()} {path} {parameter['in']} {parameter['name']}"


def surface(url):
    openapi = httpx.get(f"{url}/openapi.json").json()
    return [*python_names(), *algorithms(), *flags(), *routes(openapi)]


if __name__ == "__main__":
    with Server() as server:
        print(*surface(server.url), sep="\n")
