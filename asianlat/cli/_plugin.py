"""`--plugin`, which tries a plugin before it is packaged."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

import click

from asianlat._plugins.discovery import register
from asianlat.models.base import Model
from asianlat.spec import LatticeSpec, MethodSpec


def _load(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> None:
    for name in names:
        folder = Path(name).parent if name.endswith(".py") else Path()
        sys.path.insert(0, os.path.abspath(folder))
        try:
            module = importlib.import_module(Path(name).stem if name.endswith(".py") else name)
            if name.endswith(".py") and not os.path.samefile(name, module.__file__ or ""):
                raise ImportError(f"another module is called {module.__name__}. Rename the file")
            for plugin in _plugins(module):
                register(plugin)
        except Exception as error:  # the user's code may raise anything
            raise click.BadParameter(f"{name}: {type(error).__name__}: {error}") from error
        finally:
            sys.path.remove(os.path.abspath(folder))


def _plugins(module: ModuleType) -> list[object]:
    """The module if it has hooks, and else the specs and the models in it."""
    names = dir(module)
    things = [getattr(module, name) for name in names]
    models = [
        t for t in things if isinstance(t, type) and issubclass(t, Model) and t.__module__ == module.__name__
    ]
    loose: list[object] = [
        *(thing for thing in things if isinstance(thing, MethodSpec | LatticeSpec)),
        *models,
    ]
    return loose if loose and not any(name.startswith("asianlat_") for name in names) else [module]


PLUGIN = click.Option(
    ["--plugin"],
    metavar="MODULE",
    multiple=True,
    expose_value=False,
    callback=_load,
    help="Load a plugin that is not installed: a module's name, or a .py file.",
)
