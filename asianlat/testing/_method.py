"""The checks of a method."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from asianlat._analytics.shortcuts import within_bounds
from asianlat._engine.blocks import new_route, pair_for
from asianlat._engine.ladder import Ladder
from asianlat._engine.sensitivities import greeks_of
from asianlat._engine.task import Task
from asianlat._plugins.discovery import installed
from asianlat.contracts import AsianOption
from asianlat.errors import AsianlatError
from asianlat.features import MODELS, Feature
from asianlat.problem import Problem
from asianlat.result import GREEKS, Result
from asianlat.spec import MethodSpec
from asianlat.testing._contracts import covering
from asianlat.testing._true_prices import GUISES, KNOWN, Truth, in_guise, true_price
from asianlat.testing._verdicts import FailedError, NotApplicableError

COVERAGE = 0.8  # of the cases by the reported error: a 95% interval reaches this in a small sample
UNDERSTATEMENT = 4  # no true error may be this many times the reported one
ORDER_SLACK = 0.35
# Shares of the price.
USUAL_ACCURACY = 0.002  # of a method that reports no error, and declares no accuracy
WORST_ACCURACY = 0.04  # whatever error it reports, since to ignore any feature costs more


class Priced(NamedTuple):
    problem: Problem
    result: Result
    true: float
    doubt: float  # of the true value

    @property
    def miss(self) -> float:
        return max(abs(self.result.value - self.true) - self.doubt, 0.0)

    def __str__(self) -> str:
        return f"{self.result.value:.10g} where the true price is {self.true:.10g}, for {self.problem}"


class MethodChecks:
    def __init__(self, spec: MethodSpec, accuracy: float | None, settings: Mapping[str, Any]) -> None:
        self._spec, self._accuracy = spec, accuracy
        self._registry = installed().including(spec)
        self._settings = dict(settings)
        self._registry.schema(spec.name).resolve(settings, 1.0)  # a wrong setting is the caller's mistake

    def all(self) -> list[Callable[[], str]]:
        return [
            self.declared_features,
            self.reference_prices,
            self.parity,
            self.bounds,
            self.honest_error,
            self.order_of_convergence,
            self.determinism,
            *([self.blocks] if self._spec.solve_block else []),
        ]

    def _accepts(self, problem: Problem) -> bool:
        return any(spec.name == self._spec.name for spec in self._registry.applicable(problem))

    def _task(self, problem: Problem, **changes: Any) -> Task:
        settings = self._settings | changes
        return Task(problem, self._spec.name, settings.pop("tol", None), settings, self._registry)

    def _price(self, problem: Problem, **changes: Any) -> Result:
        task = self._task(problem, **changes)
        try:
            estimate = task.estimate()
        except AsianlatError as error:
            raise FailedError(f"{error} That was for {problem}") from error
        # The value is the method's own, before the library keeps it within the bounds.
        return dataclasses.replace(task.result(estimate), value=float(estimate.value))

    def _true(self, problem: Problem) -> Truth:
        if (true := true_price(problem, self._spec.name)) is None:
            raise NotApplicableError(f"no true price is known for {problem}")
        return true

    def _case(self, problem: Problem) -> Priced:
        true = self._true(problem)
        return Priced(problem, self._price(problem), true.value, true.doubt)

    def _problems(self) -> Iterator[Problem]:
        """Where a model's true price is not sharp, the lognormal model is tried in its guise too."""
        for problem in covering(self._spec.supports, self._accepts):
            true, tries = true_price(problem, self._spec.name), [problem]
            if problem.features & MODELS in GUISES and not (true and true.is_sharp):
                tries.insert(0, in_guise(problem))
            yield from (each for each in tries if self._accepts(each) and true_price(each, self._spec.name))

    @cached_property
    def _cases(self) -> list[Priced]:
        cases = [self._case(problem) for problem in self._problems()]
        for option, market, value, doubt in KNOWN:
            if self._accepts(problem := Problem(option, market)):
                cases.append(Priced(problem, self._price(problem), value, doubt))
        if not cases and self._spec.supports & MODELS:
            raise NotApplicableError("it prices only models of its own, whose true prices are not known")
        if not cases:
            raise FailedError(
                "it prices none of the checks' contracts. It must support an exercise and a schedule."
            )
        return cases

    def _allowed(self, case: Priced) -> float:
        """How far it may be from the true price."""
        if self._accuracy is None and case.result.error is not None:
            return min(UNDERSTATEMENT * case.result.error, WORST_ACCURACY * case.true)
        return (self._accuracy or self._spec.accuracy or USUAL_ACCURACY) * case.true

    def declared_features(self) -> str:
        tried = functools.reduce(operator.or_, (case.problem.features for case in self._cases))
        if not (left := self._spec.supports & ~tried):
            return f"each of its {len(tried)} features is tried"
        names = ", ".join(str(feature.name) for feature in left)
        if left in MODELS:
            raise NotApplicableError(f"no true price is known for {names}")
        raise FailedError(f"it declares {names}, but refuses every contract of the checks that has it")

    def reference_prices(self) -> str:
        for case in self._cases:
            excess = case.miss - self._allowed(case)
            if excess > 0 and excess > self._coarseness(case):
                undeclared = case.result.error is None and not (self._accuracy or self._spec.accuracy)
                advice = " If it is an approximation, declare its accuracy." * undeclared
                raise FailedError(f"it gave {case}.{advice}")
        worst = max(self._cases, key=lambda case: case.miss / case.true)
        share = worst.miss / worst.true
        excuse = ", excused as a coarse lattice" if worst.miss > self._allowed(worst) else ""
        return f"{len(self._cases)} contracts, at worst {share:.1e} of the price off{excuse}"

    def _coarseness(self, case: Priced) -> float:
        """What a single lattice gains on the true price when its steps double: it is excused that much."""
        steps = case.result.settings.get("steps")
        if not isinstance(steps, int) or case.result.error is not None:
            return 0.0
        return abs(self._price(case.problem, steps=max(steps // 2, 1)).value - case.true) - case.miss

    def parity(self) -> str:
        european = [case for case in self._cases if Feature.EUROPEAN in case.problem.features]
        if not european:
            raise NotApplicableError("it holds only for European options")
        gaps = []
        for one in european[:: math.ceil(len(european) / 3)]:
            option = one.problem.option
            opposite = dataclasses.replace(option, kind="put" if option.kind == "call" else "call")
            if not self._accepts(problem := Problem(opposite, one.problem.market)):
                continue
            two = self._case(problem)
            gaps.append(abs(one.result.value - two.result.value - (one.true - two.true)))
            # Calls and puts share most of their error. A lattice's mean is itself off by O(1/steps).
            share = (self._accuracy or WORST_ACCURACY) / 4
            allowed = share * max(one.true, two.true) + one.doubt + two.doubt
            if gaps[-1] > allowed + (one.result.error or 0.0) + (two.result.error or 0.0):
                raise FailedError(f"call less put is off by {gaps[-1]:.3g} for {one.problem}")
        if not gaps:
            raise NotApplicableError("it does not price both calls and puts")
        return f"{len(gaps)} pairs, at worst {max(gaps):.1e} off"

    def bounds(self) -> str:
        for case in self._cases:
            result, rounding = case.result, 1e-12 * case.problem.size
            if abs(_within_bounds(case.problem, result.value) - result.value) > rounding + (
                result.error or 0.0
            ):
                raise FailedError(f"it allows arbitrage: {case}")
            lower = -math.inf if result.lower is None else result.lower - rounding
            upper = math.inf if result.upper is None else result.upper + rounding
            if (result.bounds_on is None) != (result.lower is None and result.upper is None):
                raise FailedError(f"bounds and bounds_on must come together, but not so for {case.problem}")
            enclosed = result.bounds_on != "contract" or lower - case.doubt <= case.true <= upper + case.doubt
            if not (enclosed and lower <= result.value <= upper):
                raise FailedError(f"its bounds {result.lower} and {result.upper} do not hold: {case}")
        own = sum(case.result.bounds_on is not None for case in self._cases)
        return "no arbitrage" + (f", and its own bounds hold on {own} contracts" if own else "")

    def honest_error(self) -> str:
        ratios = [
            (t.miss / max(t.result.error, 1e-300), t) for t in self._cases if t.result.error is not None
        ]
        if not ratios:
            raise NotApplicableError("it reports no error")
        covered = sum(ratio <= 1 for ratio, _ in ratios)
        ratio, worst = max(ratios, key=lambda pair: pair[0])
        if ratio > UNDERSTATEMENT or covered < math.floor(COVERAGE * len(ratios)):
            raise FailedError(
                f"its error covers {covered} of {len(ratios)} cases. "
                f"It reported {worst.result.error:.2g}, but gave {worst}"
            )
        return f"it covers {covered} of {len(ratios)} cases"

    def order_of_convergence(self) -> str:
        first = self._cases[0].problem
        task = self._task(first)
        if self._spec.order is None or task.values.get("steps") is None:
            raise NotApplicableError("it declares no order in steps")
        ladder = Ladder(self._spec, task.schema, first, task.values)
        if not ladder.converges:
            raise NotApplicableError("it declares that steps alone do not converge with these settings")
        finest = max(ladder.steps if isinstance(ladder.steps, int) else ladder.steps[-1], 4)
        # The error's coefficient vanishes at some strikes, so several are summed.
        problems = [first]
        if isinstance(first.option, AsianOption):
            others = (dataclasses.replace(first.option, strike=strike) for strike in (68, 92))
            problems += filter(self._accepts, (Problem(option, first.market) for option in others))
        sizes, errors = [], []
        for steps in (finest // 4, finest):
            results = [self._price(problem, steps=steps) for problem in problems]
            sizes.append(results[0].settings["steps"])
            errors.append(
                sum(abs(r.value - self._true(p).value) for r, p in zip(results, problems, strict=True))
            )
        floor = 10 * len(problems) * self._true(first).doubt
        if errors[1] <= floor or sizes[0] == sizes[1]:
            raise NotApplicableError("its default steps leave no error to measure the order by")
        order = math.log(max(errors[0], floor) / errors[1]) / math.log(sizes[1] / sizes[0])
        found = f"{order:.2f} from {sizes[0]} to {sizes[1]} steps; it declares {self._spec.order:g}"
        # Extrapolating by too low an order is as wrong as by too high a one.
        if not self._spec.order - ORDER_SLACK <= order <= self._spec.order + 2 * ORDER_SLACK:
            raise FailedError(found)
        return found

    def determinism(self) -> str:
        for case in (self._cases[0], self._cases[-1]):
            again = self._price(case.problem, **case.result.settings)
            if again.value != case.result.value:
                raise FailedError(
                    f"its settings gave {case.result.value!r}, then {again.value!r}, for {case.problem}"
                )
        return "its settings give the same value again"

    def blocks(self) -> str:
        """Values and Greeks from one block against those of each contract alone."""
        settings = {name: value for name, value in self._settings.items() if name != "tol"}
        tried = 0
        for has_jumps, greeks in ((False, False), (False, True), (True, False)):
            pairs = [(case, pair_for(case.problem.option, case.problem.market)) for case in self._cases]
            pairs = [(case, pair) for case, pair in pairs if pair and (pair.model is not None) == has_jumps]
            route = new_route(self._registry, self._spec.name, has_jumps, settings)
            if route is None or (greeks and not route.has_greeks):
                continue
            batch = route.run([pair for _, pair in pairs], self._settings.get("tol"), greeks)
            for point, (case, _) in enumerate(pairs):
                if (outcome := batch.outcome(point)) is None:
                    continue
                tried, allowed = tried + 1, 2 * self._allowed(case) + 1e-12 * case.problem.size
                if abs(outcome[0] - case.result.value) > allowed:
                    raise FailedError(f"in a block it gave {outcome[0]:.10g}, and alone {case}")
                alone = greeks_of(self._task(case.problem))[0] if greeks else None
                for name, found in zip(GREEKS, outcome[4:], strict=False):
                    if not math.isclose(found, true := getattr(alone, name), rel_tol=0.01, abs_tol=1e-6):
                        raise FailedError(f"{name} is {found:.6g} in a block and {true:.6g} alone: {case}")
        if not tried:
            raise NotApplicableError("its solve_block is not used. `MethodSpec` says when it is")
        return f"{tried} results agree with those of its solve"


def _within_bounds(problem: Problem, value: float) -> float:
    return max(value, 0.0) if Feature.BASKET in problem.features else within_bounds(problem, value)
