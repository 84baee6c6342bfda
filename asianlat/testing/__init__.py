"""Conformance checks for any method, lattice or model. They test what it declares.

In a test, one line runs them all:

>>> from asianlat import testing
>>> testing.check("turnbull-wakeman")
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from asianlat._plugins.discovery import installed
from asianlat._utils import checks
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import Model, name_of
from asianlat.spec import LatticeSpec, MethodSpec
from asianlat.testing._lattice import LatticeChecks
from asianlat.testing._method import MethodChecks
from asianlat.testing._model import ModelChecks
from asianlat.testing._true_prices import GUISES
from asianlat.testing._verdicts import FailedError, NotApplicableError

__all__ = ["Outcome", "check", "run"]

_Subject: TypeAlias = str | MethodSpec | LatticeSpec | Model | Market


@dataclass(frozen=True)
class Outcome:
    """What one check found.

    Attributes:
        subject: What was checked, such as "method ju".
        check: The name of the check.
        status: "passed", "failed" or "skipped".
        detail: What was measured, or why it failed or was skipped.
    """

    subject: str
    check: str
    status: Literal["passed", "failed", "skipped"]
    detail: str


def run(subject: _Subject, *, accuracy: float | None = None, **settings: Any) -> list[Outcome]:
    """The outcome of every check.

    Args:
        subject: A spec, which need not be registered, or a name. One that is both a method's and a
            lattice's checks both. Or a model with its parameters: it is tried at a spot of 100, unless
            it is given as a market's `vol`.
        accuracy: How far a price may be from the true one, as a share of it. By default it is what the
            method's own error allows, or else the `accuracy` in its spec, or else 0.002.
        **settings: For the method, instead of its defaults.

    >>> from asianlat.testing import run
    >>> [outcome.status for outcome in run("turnbull-wakeman") if outcome.check == "parity"]
    ['passed']
    """
    if isinstance(subject, Model | Market):
        if settings or accuracy is not None:
            raise InputError("The checks of a model take no settings and no accuracy.")
        market = subject if isinstance(subject, Market) else Market(100, 0.05, subject, 0.02)
        if not isinstance(market.vol, Model):
            raise InputError(f"There is no model to check: the market has vol={checks.shown(market.vol)}.")
        return list(_outcomes(f"model {name_of(type(market.vol))}", ModelChecks(market).all()))
    accuracy = None if accuracy is None else checks.positive("accuracy", accuracy)
    specs = _specs(subject)
    if settings and not isinstance(specs[0], MethodSpec):
        raise InputError(f"The lattice {specs[0].name!r} takes no settings.")
    outcomes: list[Outcome] = []
    for spec in specs:
        if isinstance(spec, MethodSpec):
            outcomes += _outcomes(f"method {spec.name}", MethodChecks(spec, accuracy, settings).all())
        else:
            for model in (Feature(0), *(feature for feature in GUISES if feature in spec.supports)):
                subject = f"lattice {spec.name}{f' ({model.name})' if model else ''}"
                outcomes += _outcomes(subject, LatticeChecks(spec, accuracy, model).all())
    return outcomes


def check(subject: _Subject, *, accuracy: float | None = None, **settings: Any) -> None:
    """Runs every check, with the arguments of `run`. Raises an AssertionError that lists those that fail.

    >>> from asianlat.testing import check
    >>> check("crr")
    """
    __tracebackhide__ = True
    failed = [
        outcome for outcome in run(subject, accuracy=accuracy, **settings) if outcome.status == "failed"
    ]
    if failed:
        raise AssertionError("\n".join(f"{each.subject}: {each.check}: {each.detail}" for each in failed))


def _specs(subject: str | MethodSpec | LatticeSpec) -> list[MethodSpec | LatticeSpec]:
    if isinstance(subject, MethodSpec | LatticeSpec):
        return [subject]
    methods, lattices = installed().methods, installed().lattices
    is_class = isinstance(subject, type) and issubclass(subject, Model)
    if is_class or (
        isinstance(subject, str) and subject not in methods | lattices and subject in installed().models
    ):
        raise InputError(f"A model is checked at given parameters. Pass an instance, not {subject!r}.")
    name = checks.choice("name", subject, sorted({*methods, *lattices}))
    return [spec for spec in (methods.get(name), lattices.get(name)) if spec is not None]


def _outcomes(subject: str, checks: list[Callable[[], str]]) -> Iterator[Outcome]:
    for one in checks:
        name = one.__name__.replace("_", " ")
        try:
            yield Outcome(subject, name, "passed", one())
        except NotApplicableError as reason:
            yield Outcome(subject, name, "skipped", str(reason))
        except FailedError as reason:
            yield Outcome(subject, name, "failed", str(reason))
        except Exception as error:  # from the plugin
            yield Outcome(subject, name, "failed", f"it raised {type(error).__name__}: {error}")
