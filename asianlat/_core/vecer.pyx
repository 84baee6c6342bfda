"""Večeř's equation, with the variance v as time: u_v + ½(q − z)²·u_zz = 0, and u = max(z, 0) at the end.

Each step is TR-BDF2, which is of second order like Crank–Nicolson, but damps the payoff's kink whenever
the diffusion reaches it. Its two stages share one matrix.
"""

import numpy as np

from asianlat._core.interrupts cimport check_interrupts

cdef double GAMMA = 1 - 0.5 ** 0.5  # each stage's implicit share of the step
cdef Py_ssize_t BETWEEN_SIGNALS = 1000000  # nodes


cdef struct System:
    # Factors of I − γ·Δv·L. Solving is x[j] = scale[j]·b[j] + lower[j]·x[j−1], then x[j] += upper[j]·x[j+1].
    double* lower
    double* scale
    double* upper
    Py_ssize_t size


cdef void factorise(System* system, const double* z, double q, double shock) noexcept nogil:
    cdef Py_ssize_t j
    cdef double common, down, up, excess
    for j in range(1, system.size - 1):
        common = GAMMA * shock * (q - z[j]) / (z[j + 1] - z[j - 1])  # (q − z)² alone could overflow
        system.lower[j] = common * ((q - z[j]) / (z[j] - z[j - 1]))
        system.upper[j] = common * ((q - z[j]) / (z[j + 1] - z[j]))
    cdef double rest = 1  # 1 − upper[j − 1], formed without cancellation
    for j in range(1, system.size - 1):
        down, up = system.lower[j], system.upper[j]
        excess = 1 + down * rest
        system.scale[j] = 1 / (excess + up)
        system.lower[j], system.upper[j] = down * system.scale[j], up * system.scale[j]
        rest = excess * system.scale[j]


cdef void substitute(const System* system, double* x) noexcept nogil:
    """Solves in place. The two ends keep their values."""
    cdef Py_ssize_t j
    cdef double last = x[0]
    for j in range(1, system.size - 1):
        last = system.scale[j] * x[j] + system.lower[j] * last
        x[j] = last
    last = x[system.size - 1]
    for j in range(system.size - 2, 0, -1):
        last = x[j] + system.upper[j] * last
        x[j] = last


cdef void step(const System* system, double* u, double* stage) noexcept nogil:
    cdef Py_ssize_t j
    cdef double lead = (1 - GAMMA) / GAMMA
    for j in range(system.size):
        stage[j] = u[j]
    substitute(system, stage)
    for j in range(1, system.size - 1):
        u[j] += lead * (stage[j] - u[j])
    substitute(system, u)


def call_values(
    const double[::1] nodes,  # (nodes,) of z, ascending
    const double[::1] holdings,  # (steps,) q in each step, from today on
    const double[::1] shocks,  # (steps,) the variance of each
):
    """Today's u at every node."""
    if nodes.shape[0] < 3 or holdings.shape[0] != shocks.shape[0]:
        raise ValueError("there must be three nodes or more, and as many holdings as shocks")
    result = np.maximum(nodes, 0.0)
    cdef double[::1] values = result
    cdef double[:, ::1] work = np.empty((4, nodes.shape[0]))
    cdef System system = System(&work[0, 0], &work[1, 0], &work[2, 0], nodes.shape[0])
    cdef Py_ssize_t k, batch = BETWEEN_SIGNALS // system.size + 1
    with nogil:
        for k in range(shocks.shape[0] - 1, -1, -1):
            factorise(&system, &nodes[0], holdings[k], shocks[k])
            step(&system, &values[0], &work[3, 0])
            if k % batch == 0:
                with gil:
                    check_interrupts()
    return result
