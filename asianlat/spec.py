"""What a plugin declares: methods, lattices and the hooks that deliver them."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any, Literal, NamedTuple, Protocol

import pluggy

from asianlat._core.block import Block
from asianlat._core.records import quick_init
from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.models.base import Model
from asianlat.problem import Problem
from asianlat.result import ExerciseBoundary

hookimpl = pluggy.HookimplMarker("asianlat")
hookspec = pluggy.HookspecMarker("asianlat")

MAX_STATES, MAX_MEMORY = "ASIANLAT_MAX_STATES", "ASIANLAT_MAX_MEMORY"


@quick_init
@dataclass(frozen=True)
class Estimate:
    """What a method returns: today's value of the problem's option. The fields are those of `Result`."""

    value: float
    error: float | None = None
    lower: float | None = None
    upper: float | None = None
    bounds_on: Literal["contract", "lattice"] | None = None
    states: int | None = None


@quick_init
@dataclass(frozen=True)
class Sensitivities:
    """An estimate with the Greeks that a method finds itself. The library bumps for those left None.

    The conventions are those of `Greeks`. `frozen` values a nearby problem on the same grid or paths; a
    method needs it only if it chooses those itself, from `tol`. Of correlated prices, the library takes only
    `by_terms`, from which all Greeks follow: ∂V/∂aᵢ and aᵢ·aⱼ·∂²V/∂aᵢ∂aⱼ, for the means a of `Problem.terms`.
    """

    estimate: Estimate
    delta: float | None = None
    gamma: float | None = None
    vega: float | None = None
    theta: float | None = None
    rho: float | None = None
    dividend_rho: float | None = None
    fixing_deltas: Floats | None = None
    frozen: Callable[[Problem], float] | None = None
    by_parameter: Mapping[str, Any] | None = None
    by_terms: tuple[Floats, Floats] | None = None


class Cost(NamedTuple):
    """What one call of a method's `solve` would need, known before it starts: states, and bytes of memory."""

    states: float
    memory: float  # bytes

    @staticmethod
    def allowed() -> "Cost":
        """The most that one call may need. ASIANLAT_MAX_STATES and ASIANLAT_MAX_MEMORY change it."""
        return Cost(_from_environment(MAX_STATES, 5e9), _from_environment(MAX_MEMORY, 2e9))


def _from_environment(variable: str, default: float) -> float:
    text = os.environ.get(variable)
    try:
        limit = float(text) if text else default
    except ValueError:
        limit = 0.0
    if not limit > 0:
        raise InputError(f"{variable}={text!r} must be a positive number, such as {default:g}.")
    return limit


@dataclass(frozen=True)
class NoSettings:
    """The settings of a method that has none."""


@dataclass(frozen=True, kw_only=True, repr=False)
class MethodSpec:
    """A pricing method, as data.

    `solve`, `converges`, `cost` and `sensitivities` are functions of a `Problem` and the settings.
    `solve_strikes` takes the strikes as well. `refuses` takes the problem alone, `boundary` the problem and a
    time, and the two functions for blocks a `Block` and the settings.

    Attributes:
        name: What users pass as `method`.
        summary: One line for listings.
        solve: Prices a problem whose features are all supported. It never sees a settled contract, certain
            exercise, a European option without variance, or a late payment. It may be given a lognormal
            market too, whatever other models it supports.
        supports: Every feature that it handles.
        settings: A dataclass. Users' keywords are checked against its fields and their annotations. Three
            kinds of field are special. `steps` always arrives as one int, a multiple of the number of even
            fixings. `tol` receives the tolerance, or the default one if the field has no default. A field
            annotated `LatticeSpec` is given by name.
        refuses: Gives a reason why it cannot price a problem in spite of its features, or None.
        priority: "auto" takes the applicable method with the highest. None: never chosen.
        bounds: It always gives `lower` and `upper`, so the library gives them for the contracts it keeps.
        reference: Where it was published.
        lattice: The name of the lattice that it runs on by default.
        complexity: The exponent of its cost in `steps`.
        order: Its error falls as steps^−order. This allows several `steps`, and refinement to `tol`.
        extrapolate: By default, extrapolate over half of the default `steps` and all of them.
        converges: Whether more steps alone remove the error, and regularly, with these settings. Where not,
            no error is estimated from steps and `tol` is refused. None: they always do.
        cost: What `solve` would need, so that work beyond the limits is refused before it starts.
        sensitivities: Takes the place of `solve` when Greeks are wanted, in a method without `steps`.
        solve_strikes: Gives the values and the errors of a European, arithmetic `AsianOption` at each of an
            array of strikes, which may be negative. `price_grid` uses it to share the work.
        accuracy: Of an approximation that reports no error: how far off it may be, as a share of the price,
            for an option near the money at a volatility of 30%. The conformance checks hold it to that.
        boundary: Gives the `ExerciseBoundary` at a time, which `exercise_boundary` has checked.
        variant: For the features of a problem, gives a spec of the same name to take this one's place, or
            None. It may differ in its settings or priority. A setting that it lacks brings this one back.
        solve_block: Values a whole `Block` of options, and stores the values in it. It is used in place of
            `solve`, and without asking `refuses`, if the method has no `steps` and no `bounds`, and supports
            every European schedule of fixings, with weights, a past and curves.
        differentiate_block: The same for Greeks on a lognormal price. It also stores the derivatives.
    """

    name: str
    summary: str
    solve: Callable[[Problem, Any], Estimate]
    supports: Feature
    settings: type = NoSettings
    refuses: Callable[[Problem], str | None] | None = None
    priority: float | None = None
    bounds: bool = False
    reference: str | None = None
    lattice: str | None = None
    complexity: float | None = None
    order: float | None = None
    extrapolate: bool = False
    converges: Callable[[Problem, Any], bool] | None = None
    cost: Callable[[Problem, Any], Cost] | None = None
    sensitivities: Callable[[Problem, Any], Sensitivities] | None = None
    solve_strikes: Callable[[Problem, Any, Floats], tuple[Floats, Floats]] | None = None
    boundary: Callable[[Problem, float], ExerciseBoundary] | None = None
    accuracy: float | None = None
    variant: "Callable[[Feature], MethodSpec | None] | None" = None
    solve_block: Callable[[Block, Any], None] | None = None
    differentiate_block: Callable[[Block, Any], None] | None = None

    def __repr__(self) -> str:
        return f"<MethodSpec {self.name!r}: {self.summary}>"

    def __post_init__(self) -> None:
        _check_declaration(
            self,
            "solve",
            "refuses",
            "converges",
            "cost",
            "sensitivities",
            "solve_strikes",
            "boundary",
            "variant",
            "solve_block",
            "differentiate_block",
        )
        if not (isinstance(self.settings, type) and is_dataclass(self.settings)):
            raise InputError(f"settings={check.shown(self.settings)} must be a dataclass.")
        if self.priority is not None:
            check.number("priority", self.priority)
        for name in ("complexity", "order", "accuracy"):
            if getattr(self, name) is not None:
                check.positive(name, getattr(self, name))
        if self.extrapolate and self.order is None:
            raise InputError("extrapolate=True needs the order of the method's error.")


class Lattice(Protocol):
    """Prices and transition probabilities over equal time steps. Step 0 has one node: the spot."""

    def prices(self, step: int) -> Floats:
        """The price at each node of a step."""

    def transitions(self, step: int) -> tuple[Ints, Floats]:
        """For each node of a step, the nodes of the next that it moves to, and with what probabilities.

        Both arrays have the shape (nodes, branches). Pad short rows with probability 0.
        """


@dataclass(frozen=True, kw_only=True, repr=False)
class LatticeSpec:
    """A lattice, as data.

    Attributes:
        name: What users pass as `lattice`.
        summary: One line for listings.
        build: Makes the lattice from today to maturity with so many steps, for a market without curves. It
            raises `InputError` where they are too few for valid probabilities.
        nodes: How many nodes a step has, at most. It sizes the work before anything is built.
        converges: Whether the lattice tends to its model as its steps grow.
        reference: Where it was published.
        supports: The features of the models that it takes besides the lognormal one. By default, none.
    """

    name: str
    summary: str
    build: Callable[[Problem, int], Lattice]
    nodes: Callable[[int], int] = lambda step: step + 1
    converges: bool = True
    reference: str | None = None
    supports: Feature = Feature(0)  # noqa: RUF009 (a flag cannot change)

    def __repr__(self) -> str:
        return f"<LatticeSpec {self.name!r}: {self.summary}>"

    def __post_init__(self) -> None:
        _check_declaration(self, "build", "nodes")


def _check_declaration(spec: MethodSpec | LatticeSpec, required: str, *optional: str) -> None:
    if not isinstance(spec.name, str) or not re.fullmatch(r"\w[\w.-]*", spec.name) or spec.name == "auto":
        raise InputError(
            f"name={check.shown(spec.name)} must be letters, digits and hyphens, and not 'auto'."
        )
    if not isinstance(spec.summary, str):
        raise InputError(f"summary={check.shown(spec.summary)} must be text.")
    if not isinstance(spec.supports, Feature):
        raise InputError(f"supports={check.shown(spec.supports)} must be a combination of Feature flags.")
    for name in (required, *optional):
        function = getattr(spec, name)
        if not callable(function) and (function is not None or name == required):
            raise InputError(f"{name}={check.shown(function)} must be a function.")


class Hooks:
    """The hooks that a plugin may implement, under the entry-point group `asianlat`."""

    @hookspec
    def asianlat_methods(self) -> list[MethodSpec]:
        """The pricing methods that this plugin offers."""
        raise NotImplementedError

    @hookspec
    def asianlat_lattices(self) -> list[LatticeSpec]:
        """The lattices that this plugin offers. Each works under every method that takes a lattice."""
        raise NotImplementedError

    @hookspec
    def asianlat_models(self) -> list[type[Model]]:
        """The classes of the models that this plugin offers. That gives each a name on the command line."""
        raise NotImplementedError
