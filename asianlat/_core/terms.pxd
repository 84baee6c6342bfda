# An option and a market as plain numbers, which can be read without the GIL.

from libc.math cimport NAN, exp, fabs


cdef struct Line:
    # A rate, a yield, a volatility or a strip of futures: a number, or the arrays of `Curve._packed`.
    double first, largest, least  # the value just after today; the largest in size; the lowest
    Py_ssize_t count  # 0 for a number
    const double* times  # and after them, in turn: the values, values·times and values²·times


cdef struct Terms:
    double strike, sign, maturity
    double payment  # not a number if it is at maturity
    double past  # what the given prices add to the average
    double today  # the weight of the fixings that take the spot
    Py_ssize_t count  # of the fixings after today
    const double* times  # NULL if they are even
    const double* weights
    double spot
    Line rate, dividend, vol, strip
    Py_ssize_t futures  # in the strip


cdef inline Line flat(double value) noexcept nogil:
    return Line(value, fabs(value), value, 0, NULL)


cdef inline Line line_of(source, list kept) except *:
    """The line lasts as long as `kept`. The curve itself may replace its bytes, if two threads make them."""
    if type(source) is float:
        return flat(source)
    cdef bytes packed = source._packed
    kept.append(packed)
    cdef const double* numbers = <const double*> <const char*> packed
    return Line(numbers[0], numbers[1], numbers[2], len(packed) // (4 * sizeof(double)), numbers + 3)


cdef inline Py_ssize_t first_from(const Line* line, double time) noexcept nogil:
    """The first point of a curve that is not before the time. Its last is later than any."""
    cdef Py_ssize_t low = 0, high = line.count - 1, middle
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line.times[middle] < time else (low, middle)
    return high


cdef inline double accrued(const Line* line, double time, int power) noexcept nogil:
    """value^power × time, interpolated linearly between a curve's points."""
    if not line.count:
        return (line.first if power == 1 else line.first * line.first) * time
    cdef Py_ssize_t i = first_from(line, time) - 1
    cdef const double* times = line.times + i
    cdef const double* totals = times + (1 + power) * line.count
    if time == times[1]:
        return totals[1]
    return (totals[1] - totals[0]) / (times[1] - times[0]) * (time - times[0]) + totals[0]


cdef inline double forward(const Terms* terms, double time, double slack) noexcept nogil:
    """Not a number beyond the last future."""
    cdef const Line* strip = &terms.strip
    cdef Py_ssize_t place
    if strip.count:
        place = first_from(strip, time - slack)
        if place == strip.count - 1:
            return NAN
        return strip.times[strip.count + place] * (terms.spot / strip.times[strip.count])
    if terms.rate.count or terms.dividend.count:
        return terms.spot * exp(accrued(&terms.rate, time, 1) - accrued(&terms.dividend, time, 1))
    return terms.spot * exp((terms.rate.first - terms.dividend.first) * time)
