"""The compiled kernels as parts of a program: instruction sets, Ctrl-C, threads and fork."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import MARKET

import asianlat as al
from asianlat._core.simd import PATH

PATHS = ("plain", "avx2", "avx512")
EVERYTHING = """
import dataclasses, json, asianlat as al
from asianlat._core.simd import PATH

def everything():
    market, found = al.Market(100, 0.05, 0.3, 0.01), {}
    for terms in ({}, {"fixings": 12}, {"fixings": 12, "exercise": "bermudan"}, {"exercise": "american"}):
        option = al.AsianOption(103, 1, **terms)
        for spec in al.methods(option, market):
            names = [field.name for field in dataclasses.fields(spec.settings)]
            settings = {"steps": 12} if "steps" in names else {"paths": 1024} if "paths" in names else {}
            found[f"{spec.name} {terms}"] = al.price(option, market, spec.name, **settings).value
    for model in (al.Kou(0.15, 3, 0.2, 25, 10), al.Heston(0.04, 2, 0.04, 0.3, -0.6), al.CEV(0.3, 0.5, 100)):
        found[repr(model)] = al.price(al.AsianOption(103, 1, fixings=6), al.Market(100, 0.05, model)).value
    greeks = al.greeks(al.AsianOption(103, 1, fixings=100), market)
    return found | {"gamma": greeks.gamma, "vega": greeks.vega, "first": greeks.fixing_deltas[0]}
"""


def python(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def everything():
    scope = {}
    exec(EVERYTHING, scope)
    return scope["everything"]


@pytest.mark.parametrize("path", PATHS[: PATHS.index(PATH)])
def test_every_instruction_set_gives_the_same_prices(everything, path):
    active, found = python(EVERYTHING + "print(json.dumps([PATH, everything()]))", ASIANLAT_SIMD=path)
    assert active == path
    assert found == pytest.approx(everything(), rel=1e-9)


def test_threads_do_not_disturb_each_other(everything):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: everything(), range(4))) == [everything()] * 4


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_kernels_work_after_fork():
    code = """
import multiprocessing
def many(): return [r.value for r in al.price_many([al.AsianOption(9, 1)] * 9, al.Market(9, 0, 1), workers=2)]
before = [everything(), many()]
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(json.dumps(before == [pool.apply(everything), pool.apply(many)]))
"""
    assert python(EVERYTHING + code) is True


class InterruptedByTestError(Exception):
    pass


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize(
    ("method", "terms", "settings"),
    [
        ("density", {"fixings": 100_000}, {}),
        ("levy", {"fixings": 20_000}, {"points": 8192}),
        ("quadrature", {"exercise": "american"}, {"tol": 1e-9}),
        ("hsu-lyuu", {}, {"steps": 8000}),
        ("hull-white", {}, {"steps": 500}),
        ("nodelet", {}, {"steps": 300}),
        ("exact", {}, {"steps": 60}),
        ("pde", {}, {"steps": 1200}),
        ("vecer", {}, {"steps": 30_000}),
        ("monte-carlo", {"fixings": 12}, {"paths": 2**26, "sampler": "random"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_signals_are_handled_during_long_work(method, terms, settings):
    """A kernel that never looked would see only one of the timer's signals, as they do not queue."""
    seen = []

    def handler(*_):
        seen.append(True)
        if len(seen) == 8:
            raise InterruptedByTestError

    option = al.AsianOption(100, 1, **terms)
    previous = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        with pytest.raises(InterruptedByTestError):
            al.price(option, MARKET, method, **settings)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
