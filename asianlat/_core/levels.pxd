# What the parts of the quadrature kernel share. The terms are those of quadrature.pyx.

from asianlat._core.buffer cimport Buffer


cdef enum:
    LANES = 8  # rows that are worked on at once
    GROUP = 4  # columns that share a load of the weights
    POINTS = 6  # of the interpolation between sums
    CELL = 2 * POINTS + 1  # numbers that describe it between two sums
    MARGIN = POINTS  # columns, whose bands a column covers too, as stencils mix them
    MOST_SUMS = 1 << 20


cdef struct Level:
    double variance  # of the step to here
    double low  # the first row
    double spacing
    double gain
    double total  # of the gains so far
    double band  # paths hardly take x further than this from the x at which u is sum/total
    # The sums after the level, as logarithms unless the average is geometric:
    double least
    double most
    double step  # between those in the middle; it grows towards the ends
    double strike  # where they crowd
    double core  # the width of the crowd
    Py_ssize_t rows  # a multiple of LANES
    Py_ssize_t columns  # how many sums; 0 at maturity, where waiting is worth nothing
    Py_ssize_t payoffs  # how many there are up to here, this level's included


cdef struct Payoff:
    # scale·f(per_sum·y + per_fixing·u) + per_price·exp(x) + cash, with y the sum before the level.
    # f is exp for a geometric average, and else does nothing.
    double scale
    double per_sum
    double per_fixing
    double per_price
    double cash


cdef struct Work:
    bint geometric
    double reach  # of a step, in deviations
    const Level* level
    const Payoff* payoffs  # the level's
    Py_ssize_t choices  # how many
    Py_ssize_t earlier_columns
    Buffer sums
    Buffer earlier_sums
    Buffer centres  # of the band, for each of those
    Buffer table
    Buffer values  # on arriving at the level, for each of the earlier sums
    Buffer cells
    Buffer ends
    Buffer lines  # rows of scratch
    Buffer weights
