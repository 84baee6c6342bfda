"""Quotes from formulas that owe nothing to the library."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import ncx2, norm

import asianlat as al

TIMES = [1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5]
STRIKES = np.linspace(65, 135, 15)


def black(forward, strike, time, vol):
    """Undiscounted, and out of the money."""
    sign, spread = (1 if strike >= forward else -1), vol * np.sqrt(time)
    d = np.log(forward / strike) / spread + spread / 2
    return sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - spread)))


def implied(forward, strike, time, value):
    if value < 1e-7:
        return None
    return brentq(lambda vol: black(forward, strike, time, vol) - value, 1e-3, 5, xtol=1e-13)


def skewed(times=TIMES, strikes=STRIKES):
    """Gatheral and Jacquier (2014), free of arbitrage, for a spot of 100 that grows at 3%."""
    times = np.array(times)[:, None]
    variance, rho = 0.22**2 * times, -0.6
    k = (np.log(np.array(strikes) / 100) - 0.03 * times) * 0.8 / np.sqrt(variance * (1 + variance))
    return np.sqrt(variance / 2 * (1 + rho * k + np.sqrt((k + rho) ** 2 + 1 - rho**2)) / times)


def of_cev(model, rate, times, strikes):
    """Schroder (1989), for a spot at the model's level and beta below 1."""
    power = 2 * (1 - model.beta)

    def vol(time, strike):
        forward, clock = model.level * np.exp(rate * time), -np.expm1(-rate * power * time) / (rate * power)
        x = 4 / (model.vol**2 * power**2 * clock)
        y = x * (strike / forward) ** power
        if strike >= forward:
            value = forward * ncx2.sf(y, 2 + 2 / power, x) - strike * ncx2.cdf(x, 2 / power, y)
        else:
            value = strike * ncx2.sf(x, 2 / power, y) - forward * ncx2.cdf(y, 2 + 2 / power, x)
        return implied(forward, strike, time, value)

    return al.Surface(times, strikes, [[vol(time, strike) for strike in strikes] for time in times])


def repriced(market, time, strike, **settings):
    """The implied volatility of the library's own price for one fixing."""
    forward = market.forward(float(time))
    option = al.AsianOption(strike, time, "call" if strike >= forward else "put", fixings=1)
    value = al.price(option, market, **settings).value / market.discount(float(time))
    return implied(forward, strike, time, value)
