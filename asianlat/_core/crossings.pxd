# The call on a sum of lognormals, given every factor but the first, for a batch of points at once.
#
# With z the first factor, the payoff before its floor, times the normal density, is ψ(z) = Σ wᵢ·φ(z − bᵢ).
# The strike is one more term, with b = 0. The loadings bᵢ are the same at every point, so terms whose
# loadings are near a centre c are summed first, as in the fast Gauss transform (Greengard and Strain, 1991):
#     φ(z − b) = φ(z − c)·Σₖ Heₖ(z − c)·(b − c)ᵏ/k!
# Finding the roots of ψ and integrating between them then costs nothing more for each term.

from libc.math cimport M_SQRT1_2, erfc, fabs
from libc.string cimport memcpy, memset

from asianlat._core.simd cimport In, Out, vector_exp


cdef extern from "lanes.h" nogil:
    void multiply "asianlat_multiply"(
        int path, double* out, const double* matrix, Py_ssize_t rows, Py_ssize_t stride, const double* batch,
        const int* columns, Py_ssize_t count,
    )


cdef enum:
    LANES = 16  # as in lanes.h
    MAX_ROOTS = 8  # of one point. Only rounding, where ψ is nothing, makes more.
    MAX_STEPS = 50


cdef struct Roots:  # one root in each lane, or none
    double z[LANES]
    double low[LANES]
    double high[LANES]
    double turn[LANES]  # 1 where exercise starts, −1 where it ends, 0 for no root
    double tilt[LANES]  # the slope of the envelope's logarithm
    double slope[LANES]  # ψ′


cdef struct Batch:
    Py_ssize_t terms, rank, clusters, degree, nodes
    double start, spacing  # of the nodes in z at which the sign of ψ is looked at
    double* loadings  # (terms, rank)
    double* drifts  # (terms,)
    double* centres  # (clusters,)
    double* expansion  # (clusters·degree + 1, terms) aᵢ(bᵢ − c)ᵏ/k!, and last the control's weights
    double* scan  # (2·nodes, clusters·degree) gives ψ over its envelope, and that ratio's slope
    double* tilts  # (nodes,)
    double* points  # (rank, LANES)
    int* moved  # the factors that are not 0 in every lane
    Py_ssize_t moved_count
    double* growths  # (terms, LANES) wᵢ/aᵢ
    double* moments  # (clusters·degree + 1, LANES)
    double* ratios  # (2·nodes, LANES)
    double* integrals  # (clusters·degree, LANES) of φ·Heₖ over the region of exercise
    double values[LANES]
    Py_ssize_t rounds  # the most roots in any lane
    Roots roots[MAX_ROOTS]
    double work  # multiplications and additions so far, for one lane


cdef inline double density(double x) noexcept nogil:
    return 0.3989422804014327 * vector_exp(-0.5 * x * x)


cdef inline void exponentiate(Out growths, In drifts, Py_ssize_t terms) noexcept nogil:
    cdef Py_ssize_t i, lane
    for i in range(terms):
        for lane in range(LANES):
            growths[i * LANES + lane] += drifts[i]
    for i in range(terms * LANES):
        growths[i] = vector_exp(min(growths[i], 300.0))  # so that products stay finite


cdef inline void evaluate(Batch* batch, In z, Out value, Out slope) noexcept nogil:
    """ψ and ψ′ at one z in each lane."""
    cdef double x[LANES]
    cdef double now[LANES]
    cdef double before[LANES]
    cdef double after, order
    cdef const double* moments = batch.moments
    cdef Py_ssize_t cluster, lane
    for lane in range(LANES):
        value[lane] = slope[lane] = 0
    for cluster in range(batch.clusters):
        for lane in range(LANES):
            x[lane] = z[lane] - batch.centres[cluster]
            now[lane], before[lane] = density(x[lane]), 0
        order = 0
        for _ in range(batch.degree):
            for lane in range(LANES):
                after = x[lane] * now[lane] - order * before[lane]
                value[lane] += moments[lane] * now[lane]
                slope[lane] -= moments[lane] * after
                before[lane], now[lane] = now[lane], after
            moments += LANES
            order += 1
    batch.work += batch.clusters * (8 * batch.degree + 60)


cdef inline void add_root(
    Batch* batch, Py_ssize_t lane, int* found, double low, double high, double share, double turn, double tilt
) noexcept nogil:
    if found[lane] == MAX_ROOTS:  # it cancels the last, which keeps the sign right beyond both
        found[lane] -= 1
        batch.roots[found[lane]].turn[lane] = 0
        return
    cdef Roots* roots = &batch.roots[found[lane]]
    if found[lane] == batch.rounds:
        memset(roots, 0, sizeof(Roots))
        batch.rounds += 1
    found[lane] += 1
    roots.low[lane], roots.high[lane], roots.z[lane] = low, high, low + share * (high - low)
    roots.turn[lane], roots.tilt[lane] = turn, tilt


cdef inline void search_dip(Batch* batch, Py_ssize_t lane, int* found, Py_ssize_t node) noexcept nogil:
    """Two roots may hide between nodes of one sign, where |ψ| falls and then rises."""
    cdef const double* at = batch.ratios + 2 * node * LANES + lane
    cdef double sign = 1 if at[0] > 0 else -1, left = batch.start + node * batch.spacing
    cdef double low = 0, high = 1, falling = at[LANES], rising = at[3 * LANES], share, tilt, slant
    cdef double z[LANES]
    cdef double value[LANES]
    cdef double slope[LANES]
    cdef Py_ssize_t other
    # The bottom of the cubic through both ends, by bisection on its slope
    cdef double rise = (at[2 * LANES] - at[0]) / batch.spacing
    cdef double square = 3 * rise - 2 * falling - rising, cube = falling + rising - 2 * rise
    for _ in range(14):
        share = (low + high) / 2
        slant = falling + share * (2 * square + 3 * share * cube)
        low, high = (share, high) if sign * slant < 0 else (low, share)
    if sign * (at[0] + batch.spacing * share * (falling + share * (square + share * cube))) > (
        0.05 * batch.spacing * fabs(rising - falling)  # far more than the cubic's error
    ):
        return
    for other in range(LANES):
        z[other] = left + share * batch.spacing
    evaluate(batch, z, value, slope)
    if sign * value[lane] < 0:
        tilt = (batch.tilts[node] + batch.tilts[node + 1]) / 2
        add_root(batch, lane, found, left, z[0], 0.5, -sign, tilt)
        add_root(batch, lane, found, z[0], left + batch.spacing, 0.5, sign, tilt)


cdef inline void bracket(Batch* batch) noexcept nogil:
    """Puts each root of each lane between two bounds."""
    cdef int found[LANES]
    cdef double events[LANES]
    cdef const double* at
    cdef double left, here, there, share, tilt
    cdef Py_ssize_t node, lane, count
    memset(found, 0, sizeof(found))
    batch.rounds = 0
    for node in range(batch.nodes - 1):
        at, count = batch.ratios + 2 * node * LANES, 0
        for lane in range(LANES):
            here, there = at[lane], at[2 * LANES + lane]
            events[lane] = min(here * there, max(here * at[LANES + lane], -there * at[3 * LANES + lane]))
            count += events[lane] <= 0
        if count == 0:
            continue
        left = batch.start + node * batch.spacing
        for lane in range(LANES):
            here, there = at[lane], at[2 * LANES + lane]
            if (here > 0) != (there > 0):
                share = here / (here - there)
                tilt = batch.tilts[node] + share * (batch.tilts[node + 1] - batch.tilts[node])
                add_root(batch, lane, found, left, left + batch.spacing, share, 1 if there > 0 else -1, tilt)
            elif events[lane] < 0:
                search_dip(batch, lane, found, node)


cdef inline void polish(Batch* batch, Roots* roots) noexcept nogil:
    """Newton's rule on ψ over its envelope, with bisection where a step would leave the bounds."""
    cdef double value[LANES]
    cdef double slope[LANES]
    cdef double z, low, high, target
    cdef Py_ssize_t lane, moving
    for _ in range(MAX_STEPS):
        evaluate(batch, roots.z, value, slope)
        moving = 0
        for lane in range(LANES):
            z = roots.z[lane]
            low = z if value[lane] * roots.turn[lane] < 0 else roots.low[lane]
            high = z if value[lane] * roots.turn[lane] > 0 else roots.high[lane]
            target = z - value[lane] / (slope[lane] - value[lane] * roots.tilt[lane])
            target = target if (target >= low) & (target <= high) else (low + high) / 2
            moving += fabs(target - z) > 1e-6  # the value is stationary at a root, so this is ample
            roots.z[lane], roots.low[lane], roots.high[lane] = target, low, high
        if moving == 0:
            break
    memcpy(roots.slope, slope, sizeof(slope))


cdef inline void add_tails(Batch* batch, const Roots* roots, Out integrals) noexcept nogil:
    """From a root upward, the integral of φ·Heₖ is φ·Heₖ₋₁ at the root."""
    cdef double x[LANES]
    cdef double now[LANES]
    cdef double before[LANES]
    cdef double order
    cdef Py_ssize_t cluster, k, lane, row
    for cluster in range(batch.clusters):
        row = cluster * batch.degree * LANES
        for lane in range(LANES):
            x[lane] = roots.z[lane] - batch.centres[cluster]
            now[lane], before[lane] = roots.turn[lane] * density(x[lane]), 0
        for lane in range(LANES):
            if roots.turn[lane] != 0:
                integrals[row + lane] += roots.turn[lane] * 0.5 * erfc(x[lane] * M_SQRT1_2)
        for k in range(1, batch.degree):
            order = k - 1
            for lane in range(LANES):
                integrals[row + k * LANES + lane] += now[lane]
                before[lane], now[lane] = now[lane], x[lane] * now[lane] - order * before[lane]
    batch.work += batch.clusters * (6 * batch.degree + 400)


cdef inline void integrate(Batch* batch, int path) noexcept nogil:
    """Fills `values` with the conditional call at `points`, less the control."""
    cdef Py_ssize_t k, lane, rows = batch.clusters * batch.degree, terms = batch.terms
    cdef double values[LANES]
    multiply(
        path, batch.growths, batch.loadings, terms, batch.rank, batch.points, batch.moved, batch.moved_count
    )
    exponentiate(batch.growths, batch.drifts, terms)
    multiply(path, batch.moments, batch.expansion, rows + 1, terms, batch.growths, NULL, terms)
    multiply(path, batch.ratios, batch.scan, 2 * batch.nodes, rows, batch.moments, NULL, rows)
    batch.work += terms * (batch.moved_count + rows + 40) + batch.nodes * (2 * rows + 20)
    bracket(batch)
    memset(batch.integrals, 0, rows * LANES * sizeof(double))
    for k in range(batch.clusters):
        for lane in range(LANES):
            batch.integrals[k * batch.degree * LANES + lane] = batch.ratios[lane] > 0
    for k in range(batch.rounds):
        polish(batch, &batch.roots[k])
        add_tails(batch, &batch.roots[k], batch.integrals)
    for lane in range(LANES):
        values[lane] = -batch.moments[rows * LANES + lane]
    for k in range(rows):
        for lane in range(LANES):
            values[lane] += batch.moments[k * LANES + lane] * batch.integrals[k * LANES + lane]
    memcpy(batch.values, values, sizeof(values))
