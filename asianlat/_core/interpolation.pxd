# Piecewise polynomials through values at knots whose gaps grow by a constant ratio (1 for even knots).
# Interval i is described in its own u, 0 at knot i and 1 at knot i + 1. So its neighbours' knots are at
# −1/ratio and 1 + ratio whichever interval it is. The order is a type, so each is compiled separately.

from libc.math cimport sqrt

from asianlat._core.simd cimport In, Out


cdef struct Nearest:
    char unused

cdef struct Linear:
    char unused

cdef struct Quadratic:
    char unused

cdef struct Cubic:
    char unused

ctypedef fused Order:
    Nearest
    Linear
    Quadratic
    Cubic


cdef struct Polynomials:
    const double* y  # (intervals + 1,) On interval i the value is y[i] + u·(c1[i] + u·(c2[i] + u·c3[i])).
    double* c1  # (intervals,) like the next two. Nearest and Linear need none of the three.
    double* c2
    double* c3
    Py_ssize_t intervals  # at least 3
    double ratio
    double middle  # the u of an interval's geometric centre, which Nearest uses


cdef inline void fit_inner(
    Order* _order, Out c1, Out c2, Out c3, In y, Py_ssize_t last, double ratio
) noexcept nogil:
    """Newton's divided differences, for intervals 1 to `last`."""
    cdef double before = 1 / ratio
    cdef double over_left = 1 / (1 + before), over_right = 1 / (1 + ratio)
    cdef double over_all = 1 / (1 + before + ratio)
    cdef double slope, left, third = 0
    cdef Py_ssize_t i
    for i in range(1, last + 1):
        slope = y[i + 1] - y[i]
        left = (slope - (y[i] - y[i - 1]) * ratio) * over_left
        if Order is Cubic:
            third = (((y[i + 2] - y[i + 1]) * before - slope) * over_right - left) * over_all
        c1[i] = slope - left - before * third
        c2[i] = left + (before - 1) * third
        c3[i] = third


cdef inline void borrow(Polynomials* p, Py_ssize_t to, Py_ssize_t like, double at, double by) noexcept nogil:
    """Gives an end interval its neighbour's polynomial, whose own u is at + by·u there."""
    p.c1[to] = by * (p.c1[like] + at * (2 * p.c2[like] + 3 * at * p.c3[like]))
    p.c2[to] = by * by * (p.c2[like] + 3 * at * p.c3[like])
    p.c3[to] = by * by * by * p.c3[like]


cdef inline void flatten_zeros(Out c1, Out c2, Out c3, In y, Py_ssize_t intervals) noexcept nogil:
    """Between two zeros the value is zero, as in Hsu and Lyuu (2007), section 4."""
    cdef double keep
    cdef Py_ssize_t i
    for i in range(intervals):
        keep = 0.0 if (y[i] == 0) & (y[i + 1] == 0) else 1.0
        c1[i] *= keep
        c2[i] *= keep
        c3[i] *= keep


cdef inline void fit(Order* order, Polynomials* p) noexcept nogil:
    """Completes `p` from its values. A stencil is centred where it can be, and one-sided at the ends."""
    cdef Py_ssize_t last = p.intervals - 1
    if Order is Nearest:
        p.middle = 1 / (1 + sqrt(p.ratio))
    elif Order is not Linear:
        fit_inner(order, p.c1, p.c2, p.c3, p.y, last - 1 if Order is Cubic else last, p.ratio)
        borrow(p, 0, 1, -1 / p.ratio, 1 / p.ratio)
        if Order is Cubic:
            borrow(p, last, last - 1, 1.0, p.ratio)
        flatten_zeros(p.c1, p.c2, p.c3, p.y, p.intervals)


cdef inline double value_at(Order* _order, const Polynomials* p, int i, double u) noexcept nogil:
    if Order is Nearest:
        return p.y[i + (u >= p.middle)]
    elif Order is Linear:
        return p.y[i] + u * (p.y[i + 1] - p.y[i])
    elif Order is Quadratic:
        return p.y[i] + u * (p.c1[i] + u * p.c2[i])
    else:
        return p.y[i] + u * (p.c1[i] + u * (p.c2[i] + u * p.c3[i]))


cdef inline void add_on_even_knots(
    Order* order, Out out, int count, double weight, Polynomials p, double start, double stride
) noexcept nogil:
    """Adds weight times the values at start + k·stride, counted in intervals from the first knot."""
    cdef double last = p.intervals - 1, position, clamped
    cdef int k, i
    for k in range(count):
        position = start + k * stride
        clamped = position if position > 0 else 0.0
        i = <int> (clamped if clamped < last else last)
        out[k] += weight * value_at(order, &p, i, position - i)


cdef inline void values_on_knots(
    Order* order, Out out, Py_ssize_t count, Polynomials p, In knots, In inverse_gaps, In places, double shift
) noexcept nogil:
    """The values at places + shift, which ascend, so that one walk along the knots finds them all."""
    cdef int i = 0, last = <int> p.intervals - 1
    cdef double place
    cdef Py_ssize_t k
    for k in range(count):
        place = places[k] + shift
        while i < last and place > knots[i + 1]:
            i += 1
        out[k] = value_at(order, &p, i, (place - knots[i]) * inverse_gaps[i])
