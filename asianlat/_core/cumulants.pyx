"""Moments of a sum of lognormal prices, Σ meansᵢ·M(variancesᵢ), scaled to a mean of 1.

The covariance of two log prices is ρᵢⱼ = min(vᵢ, vⱼ). So each double or triple sum over the fixings is a
single one over the gaps between them, in terms of the share of the mean that is still to come.
"""

from libc.math cimport INFINITY, exp, expm1, log, log1p

import numpy as np


cdef struct Sums:
    # With shares aᵢ, and Āᵢ = Σⱼ aⱼρᵢⱼ
    double rho  # Σ aᵢaⱼρᵢⱼ
    double rho2  # Σ aᵢaⱼρᵢⱼ²
    double rho3  # Σ aᵢaⱼρᵢⱼ³
    double star2  # Σ aᵢĀᵢ²
    double star3  # Σ aᵢĀᵢ³
    double chain  # Σ aᵢĀᵢρᵢⱼaⱼĀⱼ
    double loop  # Σ aᵢρᵢⱼ²aⱼĀⱼ
    double triangle  # Σ aᵢaⱼaₖρᵢⱼρⱼₖρₖᵢ


cdef double[::1] shares_to_come(const double[::1] means, const double[::1] variances):
    """The share of the mean from each fixing on, and a final 0."""
    cdef Py_ssize_t i, count = means.shape[0]
    if variances.shape[0] != count:
        raise ValueError("means and variances must have one length")
    cdef double[::1] tails = np.zeros(count + 1)
    for i in range(count - 1, -1, -1):
        tails[i] = tails[i + 1] + means[i]
    cdef double total = tails[0]
    if total > 0:
        for i in range(count):
            tails[i] /= total
    return tails


cdef double log_second_moment(const double[::1] tails, const double[::1] variances) noexcept nogil:
    # The second moment is 1 + Σ tailᵢ²·(exp(vᵢ) − exp(vᵢ₋₁)). Nothing cancels in this form, and the sum is
    # held as a multiple of exp(scale), so that nothing overflows.
    cdef double size, gap, excess = 0, scale = -INFINITY, before = 0
    cdef Py_ssize_t i
    for i in range(variances.shape[0]):
        gap, before = variances[i] - before, variances[i]
        if gap > 0 and tails[i] > 0:
            size = variances[i] + 2 * log(tails[i])
            if size > scale:
                excess, scale = excess * exp(scale - size), size
            excess -= exp(size - scale) * expm1(-gap)
    return log1p(excess * exp(scale)) if scale < 600 else scale + log(excess)


def matched_variance(const double[::1] means, const double[::1] variances):
    """The log variance of the lognormal distribution that has the sum's first two moments."""
    cdef double[::1] tails = shares_to_come(means, variances)
    cdef double result
    with nogil:
        result = log_second_moment(tails, variances)
    return result


cdef Sums covariance_sums(const double[::1] tails, const double[::1] variances) noexcept nogil:
    cdef Sums s = Sums(0, 0, 0, 0, 0, 0, 0, 0)
    cdef double tail, share, start = 0, end, gap, covariance = 0, area = 0, later = 0
    cdef Py_ssize_t i
    for i in range(variances.shape[0]):
        tail, share, end = tails[i], tails[i] - tails[i + 1], variances[i]
        gap = end - start
        s.rho += tail * tail * gap
        s.rho2 += tail * tail * gap * (start + end)
        s.rho3 += tail * tail * gap * (start * start + start * end + end * end)
        s.triangle += tail * tail * gap * (6 * area + tail * gap * (3 * start + gap))
        area += tail * gap * (start + end) / 2  # the integral of v·tail so far
        covariance += tail * gap  # Āᵢ
        s.star2 += share * covariance * covariance
        s.star3 += share * covariance * covariance * covariance
        start = end
    for i in range(variances.shape[0] - 1, -1, -1):
        start, end = variances[i - 1] if i else 0.0, variances[i]
        gap = end - start
        later += (tails[i] - tails[i + 1]) * covariance  # Σ aⱼĀⱼ over j ≥ i
        s.chain += later * later * gap
        s.loop += later * tails[i] * gap * (start + end)
        covariance -= tails[i] * gap
    return s


def ju_coefficients(const double[::1] means, const double[::1] variances):
    """z₁, z₂ and z₃ of Ju (2002), to the sixth order in the volatility. The symbols are his."""
    cdef double[::1] tails = shares_to_come(means, variances)
    cdef Sums s
    with nogil:
        s = covariance_sums(tails, variances)
    cdef double a1 = -s.rho / 2
    cdef double square = a1 * a1, cube = a1 * a1 * a1
    cdef double a2 = 2 * square - s.rho2 / 2
    cdef double a3 = 6 * a1 * a2 - 4 * cube - s.rho3 / 2
    cdef double b1 = s.star2 / 2, b2 = square - a2 / 2
    cdef double c1 = -a1 * b1
    cdef double c2 = s.chain / 2 + s.rho * s.rho2 / 8 + s.star3 / 6
    cdef double c3 = s.loop / 2 + s.triangle / 6
    cdef double c4 = a1 * a2 - 2 * cube / 3 - a3 / 6
    cdef double d2 = (5 * square + a2 / 2 - 3 * b1 + b2) - (
        128 * cube / 3 - a3 / 6 + a1 * (2 * b1 - b2) + 50 * c1 - 11 * c2 + 3 * c3 - c4
    )
    cdef double d3 = (2 * square - b1) - (88 * cube / 3 + a1 * (5 * b1 - 2 * b2) + 35 * c1 - 6 * c2 + c3)
    cdef double d4 = -20 * cube / 3 + a1 * (b2 - 4 * b1) - 10 * c1 + c2
    return d2 - d3 + d4, d3 - d4, d4
