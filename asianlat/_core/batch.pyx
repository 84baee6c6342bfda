"""Resolves many options to a `Block`, and turns what a method finds there into prices and Greeks.

It does for the usual contract what `Problem`, `Task` and `exposure` do for all, and tests hold the two
together. Whatever is unusual or out of range it leaves to them, so that they alone raise errors.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan

import numpy as np

from asianlat._core.block cimport Block, Row
from asianlat._core.terms cimport Terms, accrued, first_from, flat, forward, line_of

# These lie well inside the limits of a `Problem`.
cdef double USUAL_GROWTH = 50.0, USUAL_VARIANCE = 1e3, USUAL_SIZE = 1e50
cdef double TIME_SLACK = 1e-12, ROUNDING = 8 * DBL_EPSILON

CHANGES = ("strike", "sign", "spot", "vol", "rate", "dividend", "maturity")
OUTCOMES = ("value", "error", "tol", "states", "delta", "gamma", "vega", "theta", "rho", "dividend_rho")

cdef enum:
    STRIKE, SIGN, SPOT, VOL, RATE, DIVIDEND, MATURITY, CHANGE_COUNT

cdef enum:
    VALUE, ERROR, TOL, STATES, DELTA, GAMMA, VEGA, THETA, RHO, DIVIDEND_RHO, OUTCOME_COUNT


@cython.final
@cython.auto_pickle(False)
cdef class Pair:
    """An option and a market, read once. `pair_of` makes it."""

    cdef Terms terms
    cdef double* memory
    cdef Py_ssize_t given, known  # how many fixings have a price, and how many are not after today
    cdef list kept
    cdef readonly object model

    def __dealloc__(self):
        PyMem_Free(self.memory)

    @property
    def count(self):
        """Of the fixings after today."""
        return self.terms.count


def pair_of(option, market, model):
    """None unless the `AsianOption` fits a block. `model` is None for a lognormal market."""
    fixings, weights, past = option.fixings, option.weights, option.past_fixings
    if fixings is None or option.barrier is not None or not option.maturity > 0:
        return None
    if option.exercise != "european" or option.average != "arithmetic":
        return None
    cdef Pair pair = Pair.__new__(Pair)
    cdef Terms* terms = &pair.terms
    cdef bint listed = type(fixings) is tuple
    cdef Py_ssize_t count = len(fixings) if listed else fixings, k
    cdef double total = 0.0, most = 1.0 if weights is None else max(weights), price
    pair.memory = <double*> PyMem_Malloc(2 * count * sizeof(double))
    if pair.memory == NULL:
        raise MemoryError()
    cdef double* shares = pair.memory
    cdef double* times = shares + count
    pair.kept, pair.model, pair.given = [], model, len(past)
    for k in range(count):
        shares[k] = 1.0 if weights is None else <double> weights[k] / most
        total += shares[k]
        if listed:
            times[k] = (<tuple> fixings)[k]
            pair.known += times[k] <= 0
    for k in range(count):
        shares[k] /= total
    for k in range(pair.given):
        price = past[k]
        if not fabs(price) <= USUAL_SIZE:
            return None
        terms.past += shares[k] * price
    for k in range(pair.given, pair.known):
        terms.today += shares[k]
    terms.count, terms.weights = count - pair.known, shares + pair.known
    terms.times = times + pair.known if listed else NULL
    terms.strike, terms.maturity, terms.spot = option.strike, option.maturity, market.spot
    terms.sign = 1.0 if option.kind == "call" else -1.0
    terms.payment = NAN if (payment := option.payment) is None else payment
    terms.rate, terms.dividend = line_of(market.rate, pair.kept), line_of(market.dividend, pair.kept)
    terms.vol = line_of(market.vol, pair.kept) if model is None else flat(NAN)
    terms.strip = flat(1.0) if (futures := market.futures) is None else line_of(futures, pair.kept)
    terms.futures = 0 if futures is None else len(futures.times)
    return pair if terms.count else None


cdef struct Point:
    # What the library keeps of an option while a method prices it.
    const Terms* given
    Py_ssize_t row  # or −1
    double discount
    double scale  # of the row's value: the discount, times the spot over that of its average
    double mean  # of its average
    double[OUTCOME_COUNT] found


cdef Terms changed(const Terms* given, const double* changes) noexcept nogil:
    cdef Terms terms = given[0]
    if changes == NULL:
        return terms
    terms.strike = terms.strike if isnan(changes[STRIKE]) else changes[STRIKE]
    terms.sign = terms.sign if isnan(changes[SIGN]) else changes[SIGN]
    terms.spot = terms.spot if isnan(changes[SPOT]) else changes[SPOT]
    terms.vol = terms.vol if isnan(changes[VOL]) else flat(changes[VOL])
    terms.rate = terms.rate if isnan(changes[RATE]) else flat(changes[RATE])
    terms.dividend = terms.dividend if isnan(changes[DIVIDEND]) else flat(changes[DIVIDEND])
    terms.maturity = terms.maturity if isnan(changes[MATURITY]) else changes[MATURITY]
    return terms


cdef inline double paid_at(const Terms* terms) noexcept nogil:
    return terms.maturity if isnan(terms.payment) else terms.payment


cdef bint is_usual(const Terms* terms) noexcept nogil:
    cdef double end = paid_at(terms)
    return (
        0 < terms.maturity <= end
        and 0 <= terms.strike <= USUAL_SIZE
        and 1 / USUAL_SIZE <= min(terms.spot, terms.strip.least)
        and max(terms.spot, terms.strip.largest) <= USUAL_SIZE
        and max(terms.rate.largest, terms.dividend.largest) * end <= USUAL_GROWTH
        and not (terms.vol.least < 0 or terms.vol.largest ** 2 * end > USUAL_VARIANCE)
        and not (terms.strip.count and terms.dividend.largest)
    )


cdef Py_ssize_t place_of(const Terms* terms, double time) noexcept nogil:
    """In the strip, of the future that gives the price then."""
    if not terms.strip.count:
        return 0
    cdef Py_ssize_t added = terms.strip.count - terms.futures - 1  # the points that a curve puts in front
    return max(first_from(&terms.strip, time - TIME_SLACK) - added, 0)


@cython.final
@cython.auto_pickle(False)
cdef class Batch(Block):
    """A block with what the library needs to finish it. Its points are the options that were asked for.

    Args:
        pairs: Each a `Pair`, or None for what is to be left out.
        tol: The absolute tolerance, or None for `share` times the spot.
        greeks: Whether derivatives are wanted.
        which: For each point, the index of its pair. By default there is one point for each.
        changes: (points, CHANGES): what replaces the pair's own, where it is a number. Without Greeks,
            neighbours that differ only in the strike, the sign and the spot share their average.
    """

    cdef list pairs
    cdef Py_ssize_t length
    cdef Point* points
    cdef double* forwards
    cdef const double[:, ::1] changes
    cdef bint greeks, is_changed

    def __init__(self, list pairs, tol, double share, bint greeks, which=None, changes=None):
        cdef const Py_ssize_t[::1] places
        cdef Py_ssize_t k, room = 0
        cdef Pair pair
        if self.points != NULL:
            raise TypeError("it is already made")
        self.pairs, self.models, self.greeks, self.length = list(pairs), [], greeks, len(pairs)
        if which is not None:
            places, self.changes, self.length, self.is_changed = which, changes, len(which), True
            if self.changes.shape[0] != self.length or self.changes.shape[1] != CHANGE_COUNT:
                raise ValueError("the shapes do not agree")
        self.points = <Point*> PyMem_Malloc(self.length * (sizeof(Point) + sizeof(Row)) + 1)
        if self.points == NULL:
            raise MemoryError()
        for k in range(self.length):
            if which is not None and not 0 <= places[k] < len(pairs):
                raise IndexError("there is no such pair")
            pair = pairs[k if which is None else places[k]]
            self.points[k].given = NULL if pair is None else &pair.terms
            if pair is not None and not self.follows(k):
                room += pair.terms.count
        self.allocate(room)
        cdef double wanted = NAN if tol is None else tol
        if room < 500:  # too little to be worth the GIL
            self.resolve(wanted, share)
        else:
            with nogil:
                self.resolve(wanted, share)
        for k in range(self.length):
            if self.points[k].row >= 0 and self.rows[self.points[k].row].average == len(self.models):
                self.models.append((<Pair> pairs[k if which is None else places[k]]).model)

    def __dealloc__(self):
        PyMem_Free(self.points)
        PyMem_Free(self.forwards)

    def __len__(self):
        return self.size

    cdef int allocate(self, Py_ssize_t room) except -1:
        self.rows = <Row*> (self.points + self.length)
        self.forwards = <double*> PyMem_Malloc((6 * room + self.length + 1) * sizeof(double))
        if self.forwards == NULL:
            raise MemoryError()
        cdef double* more = self.forwards + room
        self.fixings.times, self.fixings.means, self.fixings.variances = more, more + room, more + 2 * room
        self.fixings.by_means, self.fixings.by_variances = more + 3 * room, more + 4 * room
        self.fixings.offsets = <Py_ssize_t*> (more + 5 * room)
        self.fixings.offsets[0] = 0
        return 0

    cdef Terms terms_of(self, Py_ssize_t point) noexcept nogil:
        return changed(self.points[point].given, &self.changes[point, 0] if self.is_changed else NULL)

    cdef bint follows(self, Py_ssize_t point) noexcept nogil:
        """Whether it has the average of the point before, but for the spot."""
        cdef Py_ssize_t k
        cdef double one, other
        if self.greeks or not self.is_changed or not point:
            return False
        if self.points[point].given != self.points[point - 1].given:
            return False
        for k in range(VOL, CHANGE_COUNT):
            one, other = self.changes[point, k], self.changes[point - 1, k]
            if not (one == other or (isnan(one) and isnan(other))):
                return False
        return True

    cdef void resolve(self, double tol, double share) noexcept nogil:
        cdef Py_ssize_t index, k
        cdef Point* point
        cdef Terms terms
        cdef double mean = NAN, spot = NAN, variance = NAN, discount, ratio, fixed, strike, size
        cdef bint is_written = False, is_used = False
        for index in range(self.length):
            point = self.points + index
            point.row = -1
            for k in range(OUTCOME_COUNT):
                point.found[k] = NAN
            if point.given == NULL:
                continue
            if not self.follows(index):
                is_written = is_used = False
            terms = self.terms_of(index)
            if not is_usual(&terms):
                continue
            if not is_written:
                mean, variance = self.write_average(&terms)
                spot, is_written = terms.spot, True
            if not mean > 0:
                continue
            discount, ratio = exp(-accrued(&terms.rate, paid_at(&terms), 1)), terms.spot / spot
            fixed = terms.past + terms.today * terms.spot
            strike, point.found[TOL] = terms.strike - fixed, share * terms.spot if isnan(tol) else tol
            if strike <= 0 or variance == 0:
                if not self.greeks:
                    point.found[VALUE] = discount * max(0.0, terms.sign * (ratio * mean - strike)) + 0.0
                    size = fabs(fixed + ratio * mean) + terms.strike + fabs(fixed)
                    point.found[ERROR] = discount * ROUNDING * size
                continue
            if not is_used:
                self.count, is_used = self.count + 1, True
            point.row, point.discount, point.scale, point.mean = self.size, discount, discount * ratio, mean
            self.rows[self.size] = Row(
                self.count - 1, strike / ratio, terms.sign, point.found[TOL] / point.scale,
                NAN, NAN, NAN, NAN, NAN,
            )
            self.size += 1

    cdef (double, double) write_average(self, const Terms* terms) noexcept nogil:
        """After the last that is in use. Returns its mean, and the last variance that has weight."""
        cdef Py_ssize_t k, at = self.fixings.offsets[self.count]
        cdef double mean = 0.0, variance = 0.0, reached = 0.0, time
        for k in range(terms.count):
            time = (k + 1.0) / terms.count * terms.maturity if terms.times == NULL else terms.times[k]
            variance = NAN if isnan(terms.vol.first) else max(variance, accrued(&terms.vol, time, 2))
            self.forwards[at] = forward(terms, time, TIME_SLACK)
            self.fixings.times[at], self.fixings.variances[at] = time, variance
            self.fixings.means[at] = terms.weights[k] * self.forwards[at]
            self.fixings.by_means[at] = self.fixings.by_variances[at] = NAN
            mean += self.fixings.means[at]
            reached = variance if terms.weights[k] > 0 else reached
            at += 1
        self.fixings.offsets[self.count + 1] = at
        return mean, reached

    def finish(self, bint bounded):
        """After the method. `bounded` keeps each value within the bounds that allow no arbitrage."""
        cdef Py_ssize_t index
        cdef Point* point
        cdef Row* row
        cdef Terms terms
        cdef double gain, fixed, value
        for index in range(self.length):
            point = self.points + index
            if point.row < 0:
                continue
            row, terms = self.rows + point.row, self.terms_of(index)
            if not isfinite(row.value) or row.error < 0 or row.error == INFINITY:
                continue
            gain, value = max(0.0, row.sign * (point.mean - row.strike)), row.value
            if bounded:
                value = min(max(value, gain), point.mean if row.sign > 0 else row.strike)
            fixed = terms.past + terms.today * terms.spot
            point.found[VALUE], point.found[STATES] = point.scale * value + 0.0, row.states
            point.found[ERROR] = point.scale * (row.error + ROUNDING * (point.mean + gain))
            point.found[ERROR] += point.discount * ROUNDING * fabs(fixed)
            if self.greeks:
                self.differentiate(point, &terms)

    cdef void differentiate(self, Point* point, const Terms* terms) noexcept nogil:
        cdef const Row* row = self.rows + point.row
        cdef double* found = point.found
        cdef double future = 0.0, timed = 0.0, vega = 0.0, before = 0.0, by_vol, time, total = 0.0
        cdef Py_ssize_t k
        for k in range(self.fixings.offsets[row.average], self.fixings.offsets[row.average + 1]):
            time = self.fixings.times[k]
            by_vol = 2 * accrued(&terms.vol, time, 1)
            future += self.fixings.by_means[k]
            timed += self.fixings.by_means[k] * time
            vega, before = vega + self.fixings.by_variances[k] * (by_vol - before), by_vol
        # The payoff is homogeneous in the prices that move and the strike less those that do not.
        cdef double today = terms.today * terms.spot, moved = (row.strike + today) / terms.spot
        cdef double growth = terms.rate.first - terms.dividend.first
        if terms.strip.count:  # its forwards follow neither the rate nor a dividend
            growth = timed = 0.0
        found[DELTA] = point.scale * (future - row.by_strike * today) / terms.spot
        found[GAMMA] = point.scale * row.curvature * moved * moved
        found[VEGA] = point.scale * vega
        found[THETA] = terms.rate.first * found[VALUE] - point.scale * (
            growth * future + 0.5 * row.curvature * (terms.vol.first * row.strike) ** 2
        )
        found[RHO] = point.scale * timed - paid_at(terms) * found[VALUE]
        found[DIVIDEND_RHO] = -point.scale * timed
        for k in range(DELTA, OUTCOME_COUNT):
            found[k] += 0.0  # never −0
            total += found[k]
        if not isfinite(total):
            found[VALUE] = NAN

    def outcome(self, Py_ssize_t point):
        """The first four `OUTCOMES`, or with Greeks all. None if the point has no value."""
        if not 0 <= point < self.length:
            raise IndexError("there is no such point")
        cdef const double* found = self.points[point].found
        if isnan(found[VALUE]):
            return None
        error = None if isnan(found[ERROR]) else found[ERROR]
        first = found[VALUE], error, found[TOL], None if isnan(found[STATES]) else <long long> found[STATES]
        return first + tuple([found[k] for k in range(DELTA, OUTCOME_COUNT)]) if self.greeks else first

    def table(self):
        """(OUTCOMES, points). What a point lacks is not a number."""
        result = np.empty((OUTCOME_COUNT, self.length))
        cdef double[:, ::1] columns = result
        cdef Py_ssize_t index, k
        for index in range(self.length):
            for k in range(OUTCOME_COUNT):
                columns[k, index] = self.points[index].found[k]
        return result

    def by_future(self):
        """Of the points with Greeks: the place in its strip of each one's first future, and a table.

        The table is (4, points, futures from there on). It has the delta, that times the future's price, and
        the times at which the future is first and last read; or NaN if it is not read. A spot is one future.
        """
        cdef Py_ssize_t index, k, width = 1, place
        cdef const Row* row
        cdef Terms terms
        cdef double time, delta
        firsts = np.zeros(self.length, np.intp)
        cdef Py_ssize_t[::1] first = firsts
        for index in range(self.length):
            if self.points[index].row >= 0 and self.points[index].given.strip.count:
                row, terms = self.rows + self.points[index].row, self.terms_of(index)
                time = 0.0 if terms.today else self.fixings.times[self.fixings.offsets[row.average]]
                first[index] = place_of(&terms, time)
                time = self.fixings.times[self.fixings.offsets[row.average + 1] - 1]
                width = max(width, place_of(&terms, time) - first[index] + 1)
        table = np.full((4, self.length, width), NAN)
        cdef double[:, :, ::1] found = table
        for index in range(self.length):
            if self.points[index].row < 0 or not self.greeks:
                continue
            row, terms = self.rows + self.points[index].row, self.terms_of(index)
            if terms.today:
                found[0, index, 0] = -self.points[index].scale * row.by_strike * terms.today
                found[1, index, 0] = found[0, index, 0] * terms.spot
                found[2, index, 0], found[3, index, 0] = 0.0, 0.0
            for k in range(self.fixings.offsets[row.average], self.fixings.offsets[row.average + 1]):
                time, delta = self.fixings.times[k], self.points[index].scale * self.fixings.by_means[k]
                place = place_of(&terms, time) - first[index]
                if isnan(found[0, index, place]):
                    found[0, index, place] = found[1, index, place] = found[2, index, place] = 0.0
                found[0, index, place] += delta / (self.forwards[k] if terms.strip.count else terms.spot)
                found[1, index, place] += delta
                found[2, index, place], found[3, index, place] = found[2, index, place] or time, time
        return firsts, table

    def fixing_deltas(self, Py_ssize_t index, Pair pair not None):
        """Of a point with Greeks, as `Greeks` has them, given its pair."""
        if not (0 <= index < self.length and self.points[index].row >= 0):
            raise IndexError("there is no such point")
        if self.points[index].given != &pair.terms or not self.greeks:
            raise ValueError("that is not its pair")
        cdef const Point* point = self.points + index
        cdef const Row* row = self.rows + point.row
        cdef Py_ssize_t k
        cdef list deltas = [0.0] * pair.given
        for k in range(pair.given, pair.known):
            deltas.append(0.0 - point.scale * row.by_strike * pair.memory[k])
        for k in range(self.fixings.offsets[row.average], self.fixings.offsets[row.average + 1]):
            deltas.append(point.scale * self.fixings.by_means[k] / self.forwards[k] + 0.0)
        return tuple(deltas)
