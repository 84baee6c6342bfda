"""An object of every public class, to be stored by a release and opened by the later ones.

To store a release's, call `store("stored-N.zip")` in a copy of the sample book, and put the file in `data/`.
A valuation keeps the paths of its inputs, so choose a folder whose name says nothing of your machine.
"""

import contextlib
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np

import asianlat as al
from asianlat import testing, toolkit
from asianlat.book import Calendar, Trade, Underlying, value_book

SAMPLE = Path(__file__).parents[1] / "examples" / "book"
DATE = "2026-03-13"
OPTION = al.AsianOption(100, 1.0, fixings=12)
FLAT = al.Market(100, 0.05, 0.3, 0.01)
TRADE = Trade(70, "2026-03-12", "2026-04-30", payment_lag=2)
OIL = Underlying(
    "WTI",
    rate={"2026-06-15": 0.04, "2026-09-14": 0.05},
    vol=0.3,
    futures={"2026-03-20": 71.2, "2026-04-21": 70.65, "2026-05-19": 70.1},
    calendar="NYSE",
    history={"2026-03-12": 69.0},
)
MODELS = (
    al.Merton(0.12, 0.4, -0.12, 0.18),
    al.Kou(0.15, 3, 0.2, 25, 10),
    al.NIG(15, -5, 0.5),
    al.VarianceGamma(0.18, 0.13, -0.3),
    al.CGMY(0.02, 5, 15, 1.2),
    al.Heston(0.04, 2, 0.04, 0.3, -0.6),
    al.Bates(0.04, 2, 0.04, 0.3, -0.6, 0.4, -0.12, 0.18),
    al.CEV(0.3, 0.5, 100),
    al.Surface([0.5, 1], [80, 100, 120], [[0.36, 0.30, 0.27], [0.34, 0.30, 0.28]]),
)


class Ladder:
    def __init__(self, problem, steps):
        self.spot = problem.market.spot

    def prices(self, step):
        return self.spot + np.arange(self.nodes(step))

    @staticmethod
    def nodes(step):
        return step + 1


def sample_book(**changes):
    names = ("trades", "market", "history", "futures", "schedule")
    return value_book(**{name: f"{name}.csv" for name in names} | changes, date=DATE)


def objects():
    """By name. The working folder must be the sample book's."""
    curve = al.Curve([0.5, 1], [0.25, 0.3])
    strip = al.Market.from_forwards([0.3, 0.6, 1.0], [100, 90, 120], 0.05, curve)
    seasoned = al.AsianOption(
        98, 0.5, "put", fixings=[-0.25, 0.25, 0.5], weights=[1, 2, 3], past_fixings=[97], payment=0.6
    )
    running = al.AsianOption(100, 1.0, averaging_start=-0.5, past_average=104, payment=1.1)
    american = al.AsianOption(100, 1.0, exercise="american", exercise_start=0.25)
    valuation, leg = sample_book(), al.Leg("A", 2, fixings=4, fx="B")
    vols, joint = al.FuturesVols([0.3, 0.2], decay=0.5), al.JointMarket({"A": FLAT, "B": strip}, 0.5, 0.04)
    basket, barrier = al.BasketOption(2e4, 1.0, legs=[leg]), al.Barrier(130, "up-and-out")
    return {
        "futures' volatilities": vols,
        "market, futures' volatilities": al.Market.from_forwards([0.5, 1], [100, 90], 0.05, vols),
        "market, joint": joint,
        **{f"model {type(model).__name__}": model for model in MODELS},
        "barrier": barrier,
        "option, barrier": al.AsianOption(100, 1.0, fixings=4, barrier=barrier),
        "fit": al.fit(al.CEV, al.Market(100, 0.05, MODELS[-1])),
        "greeks, grid": al.greeks_grid(OPTION, FLAT, spot=100),
        "error QuoteWarning": al.QuoteWarning("why"),
        "leg": leg,
        "option, basket": basket,
        "terms": al.Problem(basket, joint).terms,
        "option": OPTION,
        "option, seasoned": seasoned,
        "option, running": running,
        "option, american": american,
        "option, average strike": al.AverageStrikeOption(1.0, "put", multiplier=1.1, average="geometric"),
        "curve": curve,
        "market": FLAT,
        "market, curves": al.Market(100, al.Curve([1, 2], [0.04, 0.05]), curve, al.Curve([1], [0.02])),
        "market, forwards": strip,
        "problem": al.Problem(seasoned, strip),
        "problem, continuous": al.Problem(running, strip),
        "result": al.price(OPTION, FLAT, "hsu-lyuu", steps=(24, 48)),
        "greeks": al.greeks(OPTION, strip),
        "estimate": al.Estimate(1.0, 0.1, 0.9, 1.1, "contract", 7),
        "sensitivities": al.Sensitivities(al.Estimate(1.0), delta=0.5),
        "cost": al.Cost(10, 20),
        "feature": al.Feature.EUROPEAN | al.Feature.CURVES,
        **{f"method {spec.name}": spec for spec in al.methods()},
        "lattice": al.LatticeSpec(name="mine", summary="A user's", build=Ladder, nodes=Ladder.nodes),
        **{f"error {kind.__name__}": kind("why") for kind in (al.InputError, al.UnsupportedError)},
        **{f"error {kind.__name__}": kind("why") for kind in (al.AsianlatError, al.ResourceError)},
        "error ConvergenceWarning": al.ConvergenceWarning("why"),
        "error UnitWarning": al.UnitWarning("why"),
        "pieces": al.Problem(running, strip).pieces,
        "trial": al.Trial(method="ju", value=1.0),
        "boundary": al.exercise_boundary(american, FLAT, 0.5),
        "comparison": al.compare(al.AsianOption(100, 1.0, fixings=2, average="geometric"), FLAT),
        "convergence": al.convergence(OPTION, FLAT, "hsu-lyuu", steps=[12, 24, 48]),
        "outcome": testing.Outcome("method x", "parity", "passed", ""),
        "allocation, even": toolkit.EvenAllocation(20),
        "allocation, geometric": toolkit.GeometricAllocation(0.05),
        "calendar": Calendar("NYSE", ["2026-04-02"]),
        "trade": TRADE,
        "trade, listed": Trade(
            70,
            "2026-04-01",
            "2026-04-30",
            "put",
            frequency="schedule",
            schedule=["2026-04-02", "2026-04-30"],
            weights=[1, 3],
            vol=0.4,
            calendar="ECB",
        ),
        "dates": TRADE.dates(),
        "underlying": OIL,
        "underlying, spot": Underlying("X", spot=71, rate=0.04, vol=0.3, history={"2026-03-12": 69.0}),
        "row": valuation.rows[0],
        "delta": valuation.deltas[0],
        "scenario": sample_book(price_moves=[0.1], vol_moves=[0]).scenarios[0],
        "valuation": valuation,
        "valuation, with failures": sample_book(history=None),
        "valuation, expired": value_book(
            "trades.csv", "market.csv", history="history.csv", futures="futures.csv", date="2026-04-15"
        ),
    }


def numbers(thing):
    """What an object gives in use: prices where it can be priced, and else the numbers that it holds."""
    match thing:
        case al.AsianOption() | al.AverageStrikeOption():
            return [al.price(thing, FLAT).value]
        case al.Market():
            return [al.price(OPTION, thing).value, al.greeks(OPTION, thing).rho]
        case al.FuturesVols():
            return numbers(al.Market.from_forwards([0.5, 1], [100, 90], 0.05, thing))
        case al.Model():
            return [al.price(OPTION, al.Market(100, 0.05, thing)).value]
        case al.Barrier():
            return numbers(al.AsianOption(100, 1.0, fixings=4, barrier=thing))
        case al.Fit():
            return [thing.rms, *numbers(thing.model)]
        case al.Leg():
            return numbers(al.BasketOption(2e4, 1.0, legs=[thing]))
        case al.BasketOption():
            return [al.price(thing, al.JointMarket({"A": FLAT, "B": FLAT}, 0.5, 0.04)).value]
        case al.JointMarket():
            return [
                al.price(al.BasketOption(2e4, 1.0, legs=[al.Leg("A", 2, fixings=4, fx="B")]), thing).value
            ]
        case al.CorrelatedSum():
            return [*thing.means.tolist(), thing.covariance.sum()]
        case al.Curve():
            return numbers(al.Market(100, 0.05, thing))
        case al.Problem():
            density = next(spec for spec in al.methods() if spec.name == "density")
            return [density.solve(thing, density.settings(tol=1e-8)).value, thing.fixed, thing.discount]
        case al.MethodSpec():
            if thing.name != "ju":
                return [thing.supports.value & 8191]
            return [
                sum(each.check != "declared features" for each in testing.run(thing))
            ]  # 0.1 lacks that one
        case al.LatticeSpec():
            return thing.build(al.Problem(OPTION, FLAT), 12).prices(2).tolist()
        case toolkit.EvenAllocation() | toolkit.GeometricAllocation():
            return [toolkit.backward_induction(al.Problem(OPTION, FLAT), "crr", 24, thing).value]
        case Calendar():
            return [day.toordinal() for day in thing.business_days("2026-04-01", "2026-04-10")]
        case Trade():
            return [al.price(*thing.resolve(OIL, DATE)).value]
        case Underlying():
            return [al.price(*TRADE.resolve(thing, DATE)).value]
    if hasattr(thing, "explain"):  # each fixing has a line of its own, which begins with its number
        lines = [line.split() for row in thing.rows for line in thing.explain(row.id).splitlines()]
        fixings = [line for line in lines if line and line[0].isdigit()]
        prices = [float(line[4].replace(",", "")) for line in fixings if line[4] != "MISSING"]
        return [*(row.value or 0 for row in thing.rows), *(d.delta for d in thing.deltas), sum(prices)]
    if hasattr(thing, "rows"):
        return [row.value for row in thing.rows]
    if hasattr(thing, "averages"):
        return thing.averages[::50].tolist()
    return [
        float(getattr(thing, name)) for name in ("value", "delta") if getattr(thing, name, None) is not None
    ]


def store(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        expected = {}
        for name, thing in objects().items():
            found = numbers(thing)  # first, so that what it caches in use is stored too
            with contextlib.suppress(AttributeError):  # a method that holds a lambda cannot be pickled
                archive.writestr(f"{name}.pickle", pickle.dumps(thing))
                expected[name] = found
        archive.writestr("numbers.json", json.dumps(expected))
