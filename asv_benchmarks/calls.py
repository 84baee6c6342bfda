"""Whole calls, from building the option to the result."""

import functools
import threading

import numpy as np

import asianlat as al

from .support import Quick, market, needs, needs_method, option, sized

FIRST_PRICE = "import asianlat as al; al.price(al.AsianOption(100, 1, fixings=12), al.Market(100, 0.05, 0.3))"


class European(Quick):
    params = ((12, 52, 252, None),)
    param_names = ("fixings",)

    def time_price(self, fixings: int | None) -> None:
        al.price(al.AsianOption(100.0, 1.0, fixings=fixings), al.Market(100.0, 0.05, 0.3))


class Risk(Quick):
    def setup(self) -> None:
        needs("asianlat", "greeks")

    def time_greeks(self) -> None:
        al.greeks(option(fixings=252), market())

    def time_greeks_of_a_month(self) -> None:
        al.greeks(option(fixings=21), market())

    def time_grid_of_100_strikes(self) -> None:
        al.price_grid(option(fixings=252), market(), strike=np.linspace(70, 130, 100))

    def time_implied_vol(self) -> None:
        al.implied_vol(option(fixings=52), market(), 8.0)


class American(Quick):
    def setup(self) -> None:
        needs_method("quadrature", option(exercise="american"))

    def time_price(self) -> None:
        al.price(option(exercise="american"), market())

    peakmem_price = time_price


class Arrays(Quick):
    """Options with 21 fixings, as a month of days has."""

    params = ((1, 2),)
    param_names = ("threads",)
    size = sized(3000, 200)

    def setup(self, threads: int) -> None:
        needs("asianlat", "greeks_grid")
        self.options = [al.AsianOption(k, 1.0, fixings=21) for k in np.linspace(80, 120, self.size)]
        self.vols = np.linspace(0.1, 0.6, self.size)

    def time_price_many(self, threads: int) -> None:
        al.price_many(self.options, market(), workers=threads)

    def time_price_grid(self, threads: int) -> None:
        al.price_grid(option(fixings=21), market(), vol=self.vols, workers=threads)

    def time_greeks_grid(self, threads: int) -> None:
        al.greeks_grid(option(fixings=21), market(), vol=self.vols, workers=threads)

    def time_control(self, threads: int) -> None:
        """Two long prices, which are all kernel. It shows what a second core can give on this machine."""
        work = functools.partial(al.price, option(fixings=sized(4000, 100)), market())
        others = [threading.Thread(target=work) for _ in range(threads - 1)]
        for thread in others:
            thread.start()
        for _ in range(2 // threads):
            work()
        for thread in others:
            thread.join()


class PaperSizes(Quick):
    """The sizes that the papers report on, and the largest that users are likely to try."""

    params = (("hsu-lyuu 400", "willow-crt 400", "nodelet 40"),)
    param_names = ("steps",)

    def setup(self, case: str) -> None:
        method, steps = case.split()
        self.spec, self.steps = needs_method(method, option()), sized(int(steps), 10)
        self.time_price(case)  # builds a willow tree

    def time_price(self, case: str) -> None:
        al.price(option(), market(), self.spec.name, steps=self.steps)


class Memory(Quick):
    params = (("nothing 0", "hsu-lyuu 3000", "density 10000", "nodelet 200"),)
    param_names = ("size",)

    def setup(self, case: str) -> None:
        self.method, size = case.split()
        self.size = sized(int(size), 10)
        if self.method != "nothing":
            needs_method(self.method, option())

    def peakmem_price(self, case: str) -> None:
        if self.method == "density":
            al.price(option(fixings=self.size), market())
        elif self.method != "nothing":
            al.price(option(), market(), self.method, steps=self.size)


class Import(Quick):
    def timeraw_first_price(self) -> str:
        return FIRST_PRICE

    def timeraw_numpy_alone(self) -> str:
        return "import numpy"
