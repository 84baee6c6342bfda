"""The interpolations of the induction kernel, for a single table. Their loops are in interpolation.pxd."""

import numpy as np

POINTS = {"nearest": 1, "linear": 2, "quadratic": 3, "cubic": 4}  # that each passes through


cdef void run(
    Order* order, Out out, Py_ssize_t count, Polynomials* p, In knots, In inverse_gaps, In places
) noexcept nogil:
    fit(order, p)
    values_on_knots(order, out, count, p[0], knots, inverse_gaps, places, 0.0)


def interpolate(const double[::1] places, const double[::1] knots, const double[::1] values, int points):
    """The values at ascending places, from a table whose knots are even or in geometric progression."""
    cdef Py_ssize_t count = places.shape[0], intervals = knots.shape[0] - 1
    if not 3 <= intervals < 1000000000 or values.shape[0] != knots.shape[0] or count == 0:
        raise ValueError("interpolation needs a place, and at least four knots with a value each")
    result = np.empty(count)
    cdef double[::1] out = result, inverse = 1 / np.diff(knots)
    cdef double[:, ::1] work = np.empty((3, intervals))
    cdef Polynomials p = Polynomials(
        &values[0], &work[0, 0], &work[1, 0], &work[2, 0], intervals, inverse[0] / inverse[1], 0.5
    )
    with nogil:
        if points == 1:
            run(<Nearest*> NULL, &out[0], count, &p, &knots[0], &inverse[0], &places[0])
        elif points == 2:
            run(<Linear*> NULL, &out[0], count, &p, &knots[0], &inverse[0], &places[0])
        elif points == 3:
            run(<Quadratic*> NULL, &out[0], count, &p, &knots[0], &inverse[0], &places[0])
        else:
            run(<Cubic*> NULL, &out[0], count, &p, &knots[0], &inverse[0], &places[0])
    return result
