"""The compiled path: European options on fixings go to a method as a `Block`, without a `Problem` for each.

Every function here gives None for what it cannot do, a mistake included. A `Task` then does it, or raises.
"""

import math
from collections.abc import Mapping
from typing import Any

from asianlat._core.batch import Batch, Pair, pair_of
from asianlat._engine.task import LOGNORMAL_TOL, MODEL_TOL
from asianlat._plugins.discovery import installed
from asianlat._plugins.registry import Registry
from asianlat._utils.records import FrozenDict
from asianlat._utils.types import Floats, Ints
from asianlat.contracts import AsianOption
from asianlat.curve import Curve
from asianlat.errors import AsianlatError
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import LevyModel
from asianlat.result import Greeks, Result
from asianlat.spec import MethodSpec


class Route:
    """A method that takes blocks, with its settings."""

    def __init__(
        self,
        registry: Registry,
        spec: MethodSpec,
        is_auto: bool,
        has_jumps: bool,
        settings: Mapping[str, Any],
    ) -> None:
        schema = registry.schema(spec.name)
        self.spec, self._share = spec, MODEL_TOL if has_jumps else LOGNORMAL_TOL
        values = schema.resolve(settings, self._share)
        self._settings, self._reported = schema.build(values), schema.report(values)
        self._always_judged, self._bounded = is_auto or schema.needs_tol, spec.priority is not None
        self.keeps_own_tol = "tol" in values and not self._always_judged
        self.has_greeks = spec.differentiate_block is not None and not has_jumps

    def run(
        self,
        pairs: list[Pair | None],
        tol: float | None,
        greeks: bool = False,
        which: Ints | None = None,
        changes: Floats | None = None,
    ) -> Batch:
        batch = Batch(pairs, tol, self._share, greeks, which, changes)
        solve = self.spec.differentiate_block if greeks else self.spec.solve_block
        if solve is not None and len(batch):
            try:
                solve(batch, self._settings)
            except AsianlatError:  # what it has not valued raises again, alone
                return batch
            batch.finish(self._bounded)
        return batch

    def result(self, outcome: tuple[Any, ...] | None, asked: bool) -> Result | None:
        """`asked` says that the user gave a tolerance, which takes an error to meet."""
        if outcome is None:
            return None
        value, error, tol, states = outcome[:4]
        if error is None and asked:
            return None
        settings = self._reported
        if settings.get("tol", tol) != tol:
            # The next option is likely to have the same. Another thread may replace it, to no harm.
            self._reported = settings = FrozenDict(settings, tol=tol)
        converged = error is None or error <= tol or not (asked or self._always_judged)
        return Result(value, error, None, None, None, self.spec.name, settings, states, converged)

    def judge(self, table: Floats, asked: bool) -> Any:
        """Marks the points of a table that have not converged. One that lacks a needed error is cleared."""
        values, errors, tols = table[:3]
        if asked:
            values[errors != errors] = math.nan
        return (errors > tols) & (asked or self._always_judged)


def pair_for(option: Any, market: Any) -> Pair | None:
    if type(option) is not AsianOption or type(market) is not Market:
        return None
    if type(vol := market.vol) is float or type(vol) is Curve:
        return pair_of(option, market, None)
    return pair_of(option, market, vol) if isinstance(vol, LevyModel) else None


def route_for(pair: Any, method: Any, tol: Any, settings: Mapping[str, Any]) -> Route | None:
    """For pairs with the kind of model that this one has."""
    if type(method) is not str or not (tol is None or (isinstance(tol, float) and 0 < tol < math.inf)):
        return None
    registry, has_jumps = installed(), pair.model is not None
    if settings:
        route = new_route(registry, method, has_jumps, settings)
    elif (
        route := (known := registry.remembered).get(key := (method, has_jumps))
    ) is None and key not in known:
        route = known[key] = new_route(registry, method, has_jumps, settings)
    return None if route is None or (tol is None and route.keeps_own_tol) else route


def new_route(registry: Registry, method: str, has_jumps: bool, settings: Mapping[str, Any]) -> Route | None:
    spec = registry.for_blocks(method, Feature.LEVY if has_jumps else Feature(0))
    try:
        return None if spec is None else Route(registry, spec, method == "auto", has_jumps, settings)
    except AsianlatError:
        return None


def price_alone(
    option: Any, market: Any, method: Any, tol: Any, settings: Mapping[str, Any]
) -> Result | None:
    if (pair := pair_for(option, market)) is None or not (route := route_for(pair, method, tol, settings)):
        return None
    return route.result(route.run([pair], tol).outcome(0), tol is not None)


def price_all(
    options: list[Any], markets: list[Any], method: Any, tol: Any, settings: Mapping[str, Any]
) -> list[Result | None]:
    """Each result is exactly that of `price_alone`."""
    pairs = list(map(pair_for, options, markets))
    results: list[Result | None] = [None] * len(pairs)
    for has_jumps in (False, True):
        places = [place for place, pair in enumerate(pairs) if pair and (pair.model is not None) == has_jumps]
        if places and (route := route_for(pairs[places[0]], method, tol, settings)):
            batch = route.run([pairs[place] for place in places], tol)
            for point, place in enumerate(places):
                results[place] = route.result(batch.outcome(point), tol is not None)
    return results


def greeks_alone(
    option: Any, market: Any, method: Any, tol: Any, settings: Mapping[str, Any]
) -> Greeks | None:
    if (pair := pair_for(option, market)) is None or not (route := route_for(pair, method, tol, settings)):
        return None
    if not route.has_greeks:
        return None
    batch = route.run([pair], tol, greeks=True)
    if (outcome := batch.outcome(0)) is None or (result := route.result(outcome, tol is not None)) is None:
        return None
    delta, gamma, vega, theta, rho, dividend_rho = outcome[4:]
    deltas, by_parameter = batch.fixing_deltas(0, pair), FrozenDict(vol=vega)
    return Greeks(result.value, delta, gamma, vega, theta, rho, dividend_rho, deltas, result, by_parameter)
