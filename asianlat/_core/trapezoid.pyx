"""Fixings that stand for a continuous average."""

from libc.math cimport exp

import numpy as np


def fixings(
    const double[::1] totals,  # (pieces,) what each piece is expected to add to the average
    const double[::1] growths,  # (pieces,) of the log forward across it
    const double[::1] variances,  # (pieces + 1,) at its ends
    const double[::1] counts,  # (pieces,) of its intervals
):
    """The means and the total variances of the trapezoid rule's points.

    Each piece keeps its exact total, without which a small volatility would drown in the error of the mean.
    """
    cdef Py_ssize_t pieces = totals.shape[0], piece, i, count, at = 0
    if not growths.shape[0] == counts.shape[0] == variances.shape[0] - 1 == pieces:
        raise ValueError("there must be one growth and one count for each piece, and one variance more")
    for piece in range(pieces):
        if not 1 <= counts[piece] <= 1e9:
            raise ValueError("each piece needs an interval")
        at += <Py_ssize_t> counts[piece]
    result = np.zeros((2, at + 1))
    cdef double[:, ::1] points = result
    cdef double shared, total, shock
    at, points[1, 0] = 0, variances[0]
    for piece in range(pieces):
        count, shock = <Py_ssize_t> counts[piece], variances[piece + 1] - variances[piece]
        shared, total = points[0, at], 0.0  # the first point also ends the piece before
        for i in range(count + 1):
            points[0, at + i] = exp(growths[piece] * i / count) * (1.0 if 0 < i < count else 0.5)
            points[1, at + i] = min(variances[piece] + shock * i / count, variances[piece + 1])
            total += points[0, at + i]
        for i in range(count + 1):
            points[0, at + i] *= totals[piece] / total
        points[0, at] += shared
        at += count
        points[1, at] = variances[piece + 1]
    return result[0], result[1]
