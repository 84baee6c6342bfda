"""Prices by following every path of a lattice, from the contract's own terms, and contracts to try it on."""

import math

import numpy as np

import asianlat as al


def _schedule(option, spot, steps):
    """The weight and the weighted sum of the past, and the weight and Bermudan right of each level."""
    if option.fixings is None:
        past = -option.averaging_start
        weights = np.full(steps + 1, option.maturity / (steps + 1))
        return past, past * (option.past_average or 0.0), weights, np.ones(steps + 1, bool)
    times = option.fixings
    if isinstance(times, int):
        times = np.arange(1, times + 1) * option.maturity / times
    shares = np.ones(len(times)) if option.weights is None else np.array(option.weights)
    known = len(option.past_fixings)
    levels = np.rint(np.array(times[known:]) / option.maturity * steps).astype(int)
    weights = np.bincount(levels, shares[known:], minlength=steps + 1)
    rights = np.isin(np.arange(steps + 1), levels)
    return shares[:known].sum(), shares[:known] @ option.past_fixings, weights, rights


def path_price(option, market, lattice, steps):
    """The exact price on a `LatticeSpec` with so many steps, early exercise included."""
    tree = lattice.build(al.Problem(option, market), steps)
    past_weight, past_sum, weights, rights = _schedule(option, market.spot, steps)
    dt, sign = option.maturity / steps, 1 if option.kind == "call" else -1

    def values(step, nodes, sums):
        prices = tree.prices(step)[nodes]
        sums = sums + weights[step] * prices
        weight, held = past_weight + weights[: step + 1].sum(), 0.0
        if step < steps:
            targets, probabilities = (part[nodes] for part in tree.transitions(step))
            later = values(step + 1, targets.ravel(), np.repeat(sums, targets.shape[1]))
            held = math.exp(-market.rate * dt) * (probabilities * later.reshape(targets.shape)).sum(axis=1)
            allowed = {"european": False, "bermudan": rights[step], "american": True}[option.exercise]
            if not allowed or weight == 0 or step * dt < option.exercise_start:
                return held
            if step == 0 and option.fixings is None and past_weight > 0:  # today's average is known
                sums, weight = past_sum, past_weight
        if isinstance(option, al.AsianOption):
            return np.maximum(held, sign * (sums / weight - option.strike))
        return np.maximum(held, sign * (prices - option.multiplier * sums / weight))

    return float(values(0, np.array([0]), np.array([past_sum]))[0])


def random_contract(rng, exercise, most_steps, most_deviation, weighted=False):
    """An option with a continuous average or even fixings, a flat market, and steps that suit both."""
    maturity, spot = rng.uniform(0.1, 3), rng.uniform(1, 200)
    vol = rng.uniform(0.2, 1) * most_deviation / math.sqrt(maturity)
    rate, dividend = rng.uniform(-0.01, 0.04), rng.choice([0, rng.uniform(0, 0.03)])
    steps = int(rng.integers(1, most_steps + 1))
    terms = {"kind": rng.choice(["call", "put"]), "exercise": exercise}
    if exercise != "bermudan" and rng.random() < 0.4:
        if rng.random() < 0.5:
            terms |= {"averaging_start": -rng.uniform(0, 2), "past_average": spot * rng.uniform(0.8, 1.2)}
    else:
        count = rng.choice([count for count in range(1, steps + 1) if steps % count == 0])
        times = np.arange(rng.choice([1, 1, 0, -3]), count + 1) * maturity / count
        times[-1] = maturity
        known = (times < 0).sum() if rng.random() < 0.5 else (times <= 0).sum()
        terms |= {"fixings": times, "past_fixings": spot * rng.uniform(0.8, 1.2, known)}
        if weighted and rng.random() < 0.4:
            terms["weights"] = rng.permutation([1, *rng.choice([0, 0.3, 1, 4], len(times) - 1)])
    if exercise != "european" and rng.random() < 0.25:
        terms["exercise_start"] = rng.uniform(0, maturity)
    market, moneyness = al.Market(spot, rate, vol, dividend), math.exp(0.15 * rng.normal())
    if rng.random() < 0.35:
        return al.AverageStrikeOption(maturity, multiplier=moneyness, **terms), market, steps
    return al.AsianOption(spot * moneyness, maturity, **terms), market, steps
