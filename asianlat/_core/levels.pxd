# What the parts of the quadrature kernel share. The symbols are those of quadrature.pyx.
#
# A level is one date of the grid. Its rows are evenly spaced values of x, the log of the price over its
# forward. Its columns are values of the running sum of the fixings.

from asianlat._core.buffer cimport Buffer


cdef enum:
    LANES = 8  # rows that are worked on at once
    GROUP = 4  # columns that share a load of the weights
    POINTS = 6  # sums through which one interpolating polynomial passes
    CELL = 2 * POINTS + 1  # numbers that describe that polynomial between two neighbouring sums
    MARGIN = POINTS  # a column also covers the bands of so many neighbours, as interpolation mixes them
    MOST_SUMS = 1 << 20


cdef struct Level:
    double variance  # of x over the step from the level before
    double low  # x at the first row
    double spacing  # between rows
    double gain  # the fixing here adds gain·u to the sum. It is 0 if there is no fixing.
    double total  # of the gains so far
    double band  # rows further than this from the x of the average so far are too unlikely to compute
    # The columns are the sums after this fixing. The next five are logs of sums, unless the average is
    # geometric.
    double least
    double most
    double step  # between neighbouring sums in the middle of the range. It grows towards the ends.
    double strike  # the sum at which the payoff has its kink. The columns are densest there.
    double core  # the width of that dense stretch
    Py_ssize_t rows  # a multiple of LANES
    Py_ssize_t columns  # how many sums; 0 at maturity, where waiting is worth nothing
    Py_ssize_t payoffs  # how many chances to exercise there are up to here, this level's included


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
    double reach  # where the Gaussian of a step is cut off, in standard deviations
    const Level* level
    const Payoff* payoffs  # the level's
    Py_ssize_t choices  # how many payoffs the level has
    Py_ssize_t earlier_columns  # of the level before
    Buffer sums  # the columns of this level
    Buffer earlier_sums  # and of the level before
    Buffer centres  # of the band of rows, for each of the earlier sums
    Buffer table  # the value of waiting, by column and row
    Buffer values  # on arriving at the level, for each of the earlier sums
    Buffer cells
    Buffer ends
    Buffer lines  # rows of scratch
    Buffer weights
