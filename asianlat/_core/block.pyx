"""Many options as arrays, as a method's `solve_block` gets them."""

cimport cython

import numpy as np


cdef object gathered(const double* first, Py_ssize_t count, Py_ssize_t stride=1):
    result = np.empty(count)
    cdef double[::1] numbers = result
    cdef Py_ssize_t k
    for k in range(count):
        numbers[k] = first[k * stride]
    return result


cdef int scatter(str name, given, double* first, Py_ssize_t count, Py_ssize_t stride=1) except -1:
    if given is None:
        return 0
    cdef const double[:] numbers = np.asarray(given, float)
    cdef Py_ssize_t k
    if numbers.shape[0] != count:
        raise ValueError(f"{name} has {numbers.shape[0]} entries, and must have {count}")
    for k in range(count):
        first[k * stride] = numbers[k]
    return 0


cdef Py_ssize_t ROW = sizeof(Row) // sizeof(double)


@cython.auto_pickle(False)
cdef class Block:
    """European options on arithmetic averages of fixings, as arrays. The library makes it.

    An option pays max(sign·(A − strike), 0). A is the sum, over the fixings after today, of each one's mean
    times its price over its forward. The past is taken off the strike, and nothing is discounted.

    Attributes:
        offsets: The fixings of the average i are those from offsets[i] up to offsets[i + 1].
        times: Of each fixing, ascending within its average.
        means: Each fixing's weight times its forward.
        variances: The total variance of the log price at each. Not a number unless the price is lognormal.
        models: A list with the `LevyModel` of each average, or None for a lognormal price.
        averages: For each option, the index of its average, ascending. Several may share one.
        strikes: Of each option, all positive.
        signs: 1 for a call and −1 for a put.
        tols: The absolute error to aim for in each.
    """

    def __init__(self):
        raise TypeError("A Block is made by the library, and given to a method's solve_block.")

    @property
    def offsets(self):
        return np.array([0] + [self.fixings.offsets[k + 1] for k in range(self.count)], np.intp)

    @property
    def times(self):
        return gathered(self.fixings.times, length(self))

    @property
    def means(self):
        return gathered(self.fixings.means, length(self))

    @property
    def variances(self):
        return gathered(self.fixings.variances, length(self))

    @property
    def averages(self):
        return np.array([self.rows[k].average for k in range(self.size)], np.intp)

    @property
    def strikes(self):
        return gathered(&self.rows.strike, self.size, ROW)

    @property
    def signs(self):
        return gathered(&self.rows.sign, self.size, ROW)

    @property
    def tols(self):
        return gathered(&self.rows.tol, self.size, ROW)

    @cython.binding(True)
    def store(self, values, errors=None, states=None):
        """Gives the library each option's expected payoff. An option left as NaN is priced by `solve`."""
        scatter("values", values, &self.rows.value, self.size, ROW)
        scatter("errors", errors, &self.rows.error, self.size, ROW)
        scatter("states", states, &self.rows.states, self.size, ROW)

    @cython.binding(True)
    def store_derivatives(self, by_means, by_variances, by_strikes, curvatures):
        """Gives the library what every Greek follows from. Here no two options share an average.

        Args:
            by_means: For each fixing, its mean times the derivative with respect to that mean.
            by_variances: For each, the derivative with respect to the variance since the fixing before.
            by_strikes: For each option, the derivative with respect to its strike.
            curvatures: The second derivative, likewise.
        """
        scatter("by_means", by_means, self.fixings.by_means, length(self))
        scatter("by_variances", by_variances, self.fixings.by_variances, length(self))
        scatter("by_strikes", by_strikes, &self.rows.by_strike, self.size, ROW)
        scatter("curvatures", curvatures, &self.rows.curvature, self.size, ROW)


cdef Py_ssize_t length(Block block) noexcept:
    return block.fixings.offsets[block.count] if block.size else 0
