"""What the lattice in frequency asks of a family of models, and the answers of a Lévy model."""

cimport cython
from libc.math cimport NAN, fabs, isfinite
from libc.string cimport memcpy, memset

import numpy as np

from asianlat._core.chain cimport Chain
from asianlat._core.spectrum cimport Grid, walk
from asianlat._core.survey cimport QUESTIONS, SIDE

from asianlat.errors import InputError

cdef Py_ssize_t BLOCK = 1 << 16  # values of the exponent at a time


@cython.auto_pickle(False)
cdef class Process:
    """The returns of a price, each divided by its mean. Powers are complex arrays. A subclass gives:

    terms: How many rows the lattice may have for the model's other state, ascending.
    moments(duration): The powers between which the return from today has a finite mean.
    log_moments(powers, durations): log E[Rᵖ] for the return from today. It may overflow.
    largest_log_moments(powers, horizon): The same at real powers, for the worst return within that time.
    geometric(chain, powers): log E[Yᵖ] for a geometric average.
    arithmetic(chain, grid, terms): E[Yᵖ] at the grid's powers, for a chain of two returns or more.
    """

    cdef int answer(
        self, double complex* logs, const double complex* powers, double horizon, double effective
    ) except -1:
        """A survey's questions: the real powers over the horizon, and the rest over the effective time."""
        asked = np.frombuffer((<const char*> powers)[:QUESTIONS * sizeof(double complex)], complex)
        cdef const double complex[::1] found = np.append(
            self.largest_log_moments(asked[:2 * SIDE], horizon), self.log_moments(asked[2 * SIDE:], effective)
        )
        memcpy(logs, &found[0], min(<Py_ssize_t> QUESTIONS, found.shape[0]) * sizeof(double complex))
        return 0

    cdef int fill_spectrum(self, double* row, Chain chain, Grid grid, Py_ssize_t terms) except -1:
        """The real parts, and then the imaginary ones."""
        cdef const double complex[::1] found = self.arithmetic(chain, grid, terms)
        cdef Py_ssize_t j, lanes = grid.size // 2
        for j in range(min(lanes, found.shape[0])):
            row[j], row[lanes + j] = found[j].real, found[j].imag
        return 0


@cython.final
@cython.auto_pickle(False)
cdef class LevyProcess(Process):
    """The process of a `LevyModel`."""

    terms = (1, 1)

    cdef object model
    cdef tuple limits
    cdef double drift
    cdef double period  # of the grid whose powers the exponents are at. A finer grid's serve a coarser one.
    cdef double complex[::1] exponents

    def __init__(self, model):
        cdef double low, high
        try:
            low, high = model.moments
        except (TypeError, ValueError):
            low = high = NAN
        if not (low <= 0 and high >= 1):
            raise InputError(
                f"{model!r} has moments={model.moments!r:.60}. They must be two powers, with low ≤ 0 "
                "and, for a finite forward, high ≥ 1."
            )
        self.model, self.limits, self.drift = model, (low, high), NAN

    def moments(self, duration):
        return self.limits

    cdef int yearly(self, double complex* logs, const double complex* powers, Py_ssize_t count) except -1:
        """log E[Rᵖ] over a year. The first call also asks the model for its drift."""
        cdef Py_ssize_t k, asked = count if isfinite(self.drift) else count + 2
        arguments = np.empty(asked, complex)
        cdef double complex[::1] u = arguments
        for k in range(count):
            u[k].real, u[k].imag = powers[k].imag, -powers[k].real
        if asked > count:
            u[count], u[count + 1] = 0, -1j
        answers = np.asarray(self.model.exponent(arguments), complex)
        if answers.ndim != 1 or len(answers) != asked:
            raise InputError(f"The exponent of {self.model!r} must give one value for each of an array.")
        cdef const double complex[:] found = answers
        if asked > count:
            self.drift = self.checked_drift(found[count], found[count + 1])
        for k in range(count):
            logs[k].real, logs[k].imag = (
                found[k].real - self.drift * powers[k].real, found[k].imag - self.drift * powers[k].imag
            )
        return 0

    cdef double checked_drift(self, double complex at_zero, double complex at_one) except *:
        cdef double slack = 1e-9 * (1 + abs(at_one))
        if not (isfinite(slack) and fabs(at_one.imag) <= slack):
            raise InputError(
                f"{self.model!r} gives no finite forward: exponent(-1j) must be a real number, not {at_one}."
            )
        if abs(at_zero) > slack:
            raise InputError(f"{self.model!r} is no distribution: exponent(0) must be 0, not {at_zero}.")
        return at_one.real

    cdef int finite(self, double complex* logs, const double complex* powers, Py_ssize_t count) except -1:
        """As `yearly`, at powers where nothing may overflow."""
        cdef Py_ssize_t k
        self.yearly(logs, powers, count)
        for k in range(count):
            if not isfinite(logs[k].real + logs[k].imag):
                if powers[k] != 0:
                    raise InputError(
                        f"The exponent of {self.model!r} is not finite at u={-1j * powers[k]:.6g}."
                    )
                logs[k] = 0  # a formula may divide 0 by 0 there
        return 0

    cdef int answer(
        self, double complex* logs, const double complex* powers, double horizon, double effective
    ) except -1:
        cdef Py_ssize_t k
        cdef double time
        self.yearly(logs, powers, QUESTIONS)
        for k in range(QUESTIONS):
            time = horizon if k < 2 * SIDE else effective
            logs[k].real, logs[k].imag = logs[k].real * time, logs[k].imag * time
        return 0

    cdef int keep_exponents(self, Chain chain, Grid grid) except -1:
        cdef Py_ssize_t j, lanes = grid.size // 2
        if self.period == grid.period and self.exponents.shape[0] >= 2 * lanes:
            return 0
        self.period, self.exponents = 0.0, np.empty(2 * lanes, complex)
        cdef double complex* powers = &self.exponents[lanes]
        grid.fill_powers(powers)
        for j in range(lanes if chain.backwards else 0):
            powers[j] = 1 - powers[j]
        self.finite(&self.exponents[0], powers, lanes)
        self.period = grid.period
        return 0

    cdef int fill_spectrum(self, double* row, Chain chain, Grid grid, Py_ssize_t terms) except -1:
        cdef Py_ssize_t lanes = grid.size // 2
        self.keep_exponents(chain, grid)
        memcpy(row, grid.tables + 5 * lanes, lanes * sizeof(double))
        memset(row + lanes, 0, lanes * sizeof(double))
        return walk(row, 1, grid, chain.parts, chain.spans, chain.count, &self.exponents[0], NULL, 0.0)

    def on_grid(self, Chain chain not None, Grid grid not None):
        """The log of a year's factor at each of a grid's powers but the last."""
        self.keep_exponents(chain, grid)
        return np.asarray(self.exponents)

    def log_moments(self, const double complex[::1] powers, durations):
        logs = np.empty(powers.shape[0], complex)
        cdef double complex[::1] found = logs
        self.yearly(&found[0], &powers[0], powers.shape[0])
        return durations * logs

    def geometric(self, Chain chain not None, powers):
        cdef double complex[::1] own, found
        durations, exposures = chain.durations, chain.exposures
        total, rows = 0.0, max(BLOCK // len(powers), 1)
        for start in range(0, chain.count, rows):
            table = chain.of_price(np.outer(exposures[start:start + rows], powers))
            logs = np.empty_like(table)
            own, found = table.ravel(), logs.ravel()
            self.finite(&found[0], &own[0], own.shape[0])
            total += durations[start:start + rows] @ logs
        return total
