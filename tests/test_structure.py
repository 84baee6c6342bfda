"""The shape of the package: which way imports run, what a first price loads, and the public interface."""

import ast
import dataclasses
import enum
import importlib
import importlib.util
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

import asianlat as al
from asianlat._plugins.discovery import built_in
from asianlat.cli import main

PACKAGE = Path(al.__file__).parent
RECORD = Path(__file__).parent / "data" / "interface.txt"

# A module may import from its own layer, without a cycle, and from those below.
LAYERS = [
    "__init__ __main__",
    "cli",
    "book study testing",
    "_api toolkit",
    "_engine",
    "_plugins",
    "_methods",
    "_lattices",
    "_analytics",
    "spec",
    "problem result",
    "_resolving",
    "baskets",
    "contracts market",
    "models",
    "curve features",
    "_utils _moved",
    "_core errors",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def tree(path):
    """Without the imports that only a type checker runs."""
    module = ast.parse(path.read_text(encoding="utf-8"))
    module.body = [
        n for n in module.body if not (isinstance(n, ast.If) and "TYPE_CHECKING" in ast.dump(n.test))
    ]
    return module


def imports(path):
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "asianlat":
            yield from node.module.split(".")[1:2] or (
                alias.name for alias in node.names if alias.name in DEPTH
            )


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert [name for name in imports(path) if DEPTH[name] < DEPTH[own]] == [], path


def test_the_top_of_the_package_is_short():
    assert len(list(PACKAGE.glob("*.py"))) <= 14
    assert callable(al.methods)
    assert importlib.util.find_spec("asianlat.methods") is None


def test_built_in_methods_know_no_more_of_a_problem_than_a_plugin_does():
    """They read no private attribute of any public class, and the layers keep the engine from them."""
    strip = al.Market.from_forwards([1], [1], 0, al.Curve([1], [1]))
    problem = al.Problem(al.AsianOption(1, 1), strip)
    things = (problem, problem.pieces, problem.option, strip, strip.vol, al.LevyModel)
    private = {name for thing in things for name in dir(thing) if re.fullmatch("_[a-z]\\w*", name)}
    assert {"_delay", "_model"} <= private
    for path in (
        path
        for folder in ("_methods", "_lattices", "_analytics")
        for path in (PACKAGE / folder).rglob("*.py")
    ):
        read = [
            node for node in ast.walk(tree(path)) if isinstance(node, ast.Attribute) and node.attr in private
        ]
        assert [ast.unparse(node) for node in read if ast.unparse(node.value) != "self"] == [], path


def test_no_code_is_generated_and_no_record_is_written_through_its_dict():
    for path in PACKAGE.rglob("*.py"):
        assert not re.search(r"\b(exec|eval|vars)\(|\.__dict__", path.read_text(encoding="utf-8")), path


def test_kernels_import_only_the_errors_from_the_rest_of_the_package():
    for path in [*PACKAGE.glob("_core/*.pyx"), *PACKAGE.glob("_core/*.pxd")]:
        assert not re.search(r"(from|import) asianlat(?!\._core|\.errors)", path.read_text("utf-8")), path


def test_plugins_use_only_the_public_interface():
    for path in (Path(__file__).parents[1] / "plugins").glob("*/*.py"):
        source = path.read_text(encoding="utf-8")
        assert set(imports(path)) <= {"toolkit", "testing"}, path
        assert set(re.findall(r"\bal\.(\w+)", source)) <= set(al.__all__), path
        assert not re.search(r"\w\._\w", source), path


def test_a_first_price_loads_nothing_heavy():
    code = "import sys, asianlat as al; al.price(al.AsianOption(1, 1), al.Market(1, 0, 1))"
    code += "; al.methods(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "pandas", "matplotlib", "click", "tqdm", "mpmath", "asianlat.cli"} & set(
        loaded.split()
    )


def test_a_missing_extra_says_what_to_install(monkeypatch):
    table = al.convergence(al.AsianOption(1, 1), al.Market(1, 0, 0.3), "hsu-lyuu", steps=[4, 8])
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(al.AsianlatError, match=r'pip install "\.\[pandas\]"'):
        table.to_pandas()


def parameters(name, function):
    """One line for each, with its position, so that adding an optional one at the end changes no other."""
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and parameter.name != "self":
            place = f"#{index} " if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            bare = parameter.replace(annotation=parameter.empty)
            yield re.sub(r"<function .*>", "<function>", f"{name}({place}{bare})")


def members(name, thing):
    yield name
    if isinstance(thing, enum.EnumType):
        yield from (f"{name}.{member.name}" for member in thing)
    elif isinstance(thing, type) and issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__bases__)
    elif isinstance(thing, type):
        yield from parameters(name, thing) if thing not in (al.Lattice, al.Block) else ()
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in {*fields, *dir(thing)} - set(dir(tuple)):
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isroutine(function := getattr(thing, member, None)) and callable(function):
                    yield from parameters(f"{name}.{member}", function)
    else:
        yield from parameters(name, thing)


def interface():
    for module in map(
        importlib.import_module, ("asianlat", "asianlat.book", "asianlat.testing", "asianlat.toolkit")
    ):
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for returned in (al.Comparison, al.Convergence, al.Trial, al.ExerciseBoundary):
        yield from (line for line in members(returned.__name__, returned) if "." in line.split("(")[0])
    registry = built_in()
    yield from (f"lattice {name}" for name in registry.lattices)
    for name, spec in registry.methods.items():
        schema = registry.schema(name)
        yield from (f"method {name} supports {feature.name}" for feature in spec.supports)
        yield from (
            f"method {name} takes {key}={value!r}" for key, value in schema.report(schema.defaults).items()
        )
    for name in main.list_commands(context := click.Context(main)):
        for option in main.get_command(context, name).params:
            yield from (f"command {name} {flag}" for flag in option.opts + option.secondary_opts)
            if option.required:
                yield f"command {name} requires {option.name}"


def is_relaxed(line, now):
    """Whether a line tells of a required argument that is now optional. That breaks no program."""
    if " requires " in line:
        return True  # the argument itself has a line of its own
    if line.endswith("(accuracy=0.04)"):  # the checks may grow stricter
        return any(new.startswith(line.partition("=")[0]) for new in now)
    return line.endswith(")") and "=" not in line and any(new.startswith(f"{line[:-1]}=") for new in now)


def test_only_a_required_argument_may_gain_a_default():
    now = {"f(#0 a=None)", "f(#1 b=2)", "f(#3 c=None)"}
    assert [is_relaxed(line, now) for line in ("f(#0 a)", "f(#1 b=1)", "f(#2 c)")] == [True, False, False]


def test_the_public_interface_is_as_recorded():
    """ASIANLAT_RECORD=1 records additions. It never removes a line, as that would be a break."""
    now, recorded = set(interface()), set(RECORD.read_text(encoding="utf-8").splitlines())
    if os.environ.get("ASIANLAT_RECORD"):
        recorded |= now
        RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded)), encoding="utf-8")
    broken = [line for line in sorted(recorded - now) if not is_relaxed(line, now)]
    assert broken == [], "programs written against these would break"
    assert sorted(now - recorded) == [], "these are new, and once released must stay"
