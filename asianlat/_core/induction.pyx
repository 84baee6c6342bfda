"""Backward induction over a lattice × a grid of running sums × an interpolation. Two levels are in memory.

Values are not discounted: they are in money of the maturity date.
"""

cimport cython
from libc.math cimport INFINITY, ceil
from libc.stdlib cimport free
from libc.string cimport memset

from asianlat._core.allocation cimport Grid, check_transitions
from asianlat._core.buffer cimport Buffer, reserve
from asianlat._core.interpolation cimport (
    Cubic, Linear, Nearest, Order, Polynomials, Quadratic, add_on_even_knots, fit, values_on_knots,
)
from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void

cdef int PATH = active_path()


cdef struct Level:
    Py_ssize_t nodes
    const Py_ssize_t* offsets  # these five are the Grid's
    const double* low
    const double* spacing
    const double* shared
    double ratio
    double* values  # (states,)
    double* to_come  # (nodes,) what the later fixings are expected to add, on this very lattice


cdef struct Edge:
    Py_ssize_t source
    Py_ssize_t next  # another edge into the same node, or −1
    double probability


cdef struct Work:
    Level now, later
    const double* prices  # (later.nodes,)
    double weight  # of the later level's fixing
    bint unmoved  # both levels share one grid and no fixing lies between, so nothing is interpolated
    double cap  # a running sum from here up is sure to end in the money
    int points  # of the interpolation
    Edge* edges
    Py_ssize_t* first_edge  # (later.nodes,)
    double* scratch  # (5, widest)
    Py_ssize_t widest


cdef inline void add_scaled(Out out, In values, Py_ssize_t count, double weight) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] += weight * values[k]


cdef inline void add_line(Out out, int first, int count, double start, double slope) noexcept nogil:
    cdef int k
    for k in range(first, count):
        out[k] += start + slope * k


cdef inline void pull_even(Order* order, const Work* w, Polynomials* p, Py_ssize_t target) noexcept nogil:
    """Adds one later node's part to each node that leads to it. Every node has its own even grid."""
    cdef Py_ssize_t edge = w.first_edge[target], j
    cdef double shift = w.weight * w.prices[target], probability, start, spacing, below, position, easy
    cdef double inverse = 1 / w.later.spacing[target] if p.intervals > 0 else 0.0
    cdef double* out
    cdef int count, hard
    while edge >= 0:
        j, probability = w.edges[edge].source, w.edges[edge].probability
        edge = w.edges[edge].next
        out = w.now.values + w.now.offsets[j]
        count = hard = <int> (w.now.offsets[j + 1] - w.now.offsets[j])
        start, spacing = w.now.low[j] + shift, w.now.spacing[j]
        if p.intervals < 0 or start >= w.cap:
            hard = 0
        elif start + (count - 1) * spacing >= w.cap:
            below = ceil((w.cap - start) / spacing)
            hard = <int> below if below < count else count
        if p.intervals == 0:
            add_line(out, 0, hard, probability * p.y[0], 0.0)
        else:
            position = (start - w.later.low[target]) * inverse
            add_on_even_knots(order, out, hard, probability, p[0], position, spacing * inverse)
        if hard < count and w.cap < INFINITY:  # the easy-price formula: Hsu and Lyuu (2007), eq. 4
            easy = start + w.later.to_come[target] - w.cap
            add_line(out, hard, count, probability * easy, probability * spacing)


cdef inline void pull_shared(Order* order, const Work* w, Polynomials* p, Py_ssize_t target) noexcept nogil:
    """The same where the nodes share one grid: interpolates once, and then only mixes."""
    cdef Py_ssize_t edge = w.first_edge[target], count = w.now.offsets[1], k
    cdef double* row = w.scratch + 3 * w.widest
    cdef const double* values = row
    if w.unmoved:
        values = p.y
    elif p.intervals == 0:
        for k in range(count):
            row[k] = p.y[0]
    else:
        values_on_knots(
            order, row, count, p[0], w.later.shared, row + w.widest, w.now.shared, w.weight * w.prices[target]
        )
    while edge >= 0:
        add_scaled(w.now.values + w.edges[edge].source * count, values, count, w.edges[edge].probability)
        edge = w.edges[edge].next


cdef inline void pull_all(Order* order, const Work* w) noexcept nogil:
    cdef Polynomials p
    cdef Py_ssize_t target, k
    p.c1, p.c2, p.c3, p.ratio = w.scratch, w.scratch + w.widest, w.scratch + 2 * w.widest, w.later.ratio
    if w.later.shared != NULL:
        for k in range(w.later.offsets[1] - 1):
            w.scratch[4 * w.widest + k] = 1 / (w.later.shared[k + 1] - w.later.shared[k])
    for target in range(w.later.nodes):
        p.y = w.later.values + w.later.offsets[target]
        p.intervals = w.later.offsets[target + 1] - w.later.offsets[target] - 1
        if p.intervals > 0 and not w.unmoved:
            fit(order, &p)
        if w.later.shared != NULL:
            pull_shared(order, w, &p, target)
        else:
            pull_even(order, w, &p, target)


cdef inline void pull(const Work* w) noexcept nogil:
    if w.points == 1:
        pull_all(<Nearest*> NULL, w)
    elif w.points == 2:
        pull_all(<Linear*> NULL, w)
    elif w.points == 3:
        pull_all(<Quadratic*> NULL, w)
    else:
        pull_all(<Cubic*> NULL, w)


cdef plain_void pull_plain(const Work* w) noexcept nogil:
    pull(w)


cdef avx2_void pull_avx2(const Work* w) noexcept nogil:
    pull(w)


cdef avx512_void pull_avx512(const Work* w) noexcept nogil:
    pull(w)


cdef void link(Work* w, const Py_ssize_t[:, ::1] targets, const double[:, ::1] probabilities) noexcept nogil:
    """Lists the edges into each later node, and takes the expected future back one level."""
    cdef Py_ssize_t j, b, target, count = 0
    cdef double to_come
    for target in range(w.later.nodes):
        w.first_edge[target] = -1
    for j in range(w.now.nodes):
        for b in range(targets.shape[1]):
            if probabilities[j, b] > 0:
                target = targets[j, b]
                w.edges[count] = Edge(j, w.first_edge[target], probabilities[j, b])
                w.first_edge[target] = count
                count += 1
                to_come = w.weight * w.prices[target] + w.later.to_come[target]
                w.now.to_come[j] += probabilities[j, b] * to_come


@cython.final
@cython.auto_pickle(False)
cdef class Induction:
    """Values on one level, zero at first, that `step_back` takes towards today.

    With a finite `cap` they are those of a call that pays the running sum less the cap. That switches on the
    easy-price formula, which holds only without early exercise.
    """

    cdef Grid grid
    cdef Work work
    cdef Buffer current, spare, links, scratch

    def __cinit__(self, Grid grid not None, int points, double cap=INFINITY):
        if grid.shared != NULL and cap < INFINITY:
            raise ValueError("the easy-price formula needs even grids")
        self.work.points, self.work.cap = points, cap
        self.enter(grid)

    def __dealloc__(self):
        free(self.current.memory)
        free(self.spare.memory)
        free(self.links.memory)
        free(self.scratch.memory)

    cdef int enter(self, Grid grid) except -1:
        """Makes the current level the later one, and starts a new one of zeros."""
        if grid.nodes == 0:
            raise ValueError("a level needs a node")
        if not reserve(&self.spare, grid.states + grid.nodes):
            raise MemoryError()
        self.current, self.spare = self.spare, self.current
        self.grid = grid
        self.work.later = self.work.now
        self.work.now = Level(
            grid.nodes, grid.offsets, grid.low, grid.spacing, grid.shared, grid.ratio,
            self.current.data, self.current.data + grid.states,
        )
        with nogil:
            memset(self.current.data, 0, (grid.states + grid.nodes) * sizeof(double))
        return 0

    def step_back(
        self,
        Grid grid not None,  # of the earlier level
        const Py_ssize_t[:, ::1] targets,  # (grid.nodes, branches)
        const double[:, ::1] probabilities,  # (grid.nodes, branches)
        const double[::1] prices,  # at the nodes of the current level
        double weight,  # of the current level's fixing, or 0
    ):
        """Replaces the values by their expectations one level earlier."""
        cdef Grid later = self.grid  # keeps its arrays alive
        cdef Work* w = &self.work
        cdef Py_ssize_t j, widest = grid.offsets[1] if grid.nodes else 0
        if prices.shape[0] != later.nodes or (grid.shared == NULL) != (later.shared == NULL):
            raise ValueError("the two levels do not match")
        check_transitions(targets, probabilities, grid.nodes, later.nodes)
        for j in range(later.nodes):
            widest = max(widest, later.offsets[j + 1] - later.offsets[j])
        if not (reserve(&self.scratch, 5 * widest)
                and reserve(&self.links, later.nodes + 3 * grid.nodes * targets.shape[1])):
            raise MemoryError()
        self.enter(grid)
        w.unmoved = (
            weight == 0 and grid.shared != NULL and grid.offsets[1] == later.offsets[1]
            and grid.low[0] == later.low[0] and grid.ratio == later.ratio
        )
        w.prices, w.weight, w.scratch, w.widest = &prices[0], weight, self.scratch.data, widest
        w.first_edge, w.edges = <Py_ssize_t*> self.links.data, <Edge*> (self.links.data + later.nodes)
        with nogil:
            link(w, targets, probabilities)
            if PATH == 2:
                pull_avx512(w)
            elif PATH == 1:
                pull_avx2(w)
            else:
                pull_plain(w)

    def exercise(self, const double[::1] prices, double per_sum, double per_price, double cash):
        """Raises each value to per_sum·(running sum) + per_price·price + cash, where that is more."""
        cdef Level* level = &self.work.now
        cdef Py_ssize_t j, k
        cdef double* values
        cdef double rest
        if prices.shape[0] != level.nodes:
            raise ValueError("there must be one price for each node")
        with nogil:
            for j in range(level.nodes):
                values, rest = level.values + level.offsets[j], per_price * prices[j] + cash
                if level.shared != NULL:
                    for k in range(level.offsets[1]):
                        values[k] = max(values[k], per_sum * level.shared[k] + rest)
                else:
                    for k in range(level.offsets[j + 1] - level.offsets[j]):
                        values[k] = max(values[k], per_sum * (level.low[j] + k * level.spacing[j]) + rest)

    def at_root(self):
        """The value at the first node's first sum, and what the later fixings are expected to add there."""
        cdef Level* level = &self.work.now
        if level.offsets[1] == 0:
            return level.low[0] + level.to_come[0] - self.work.cap, level.to_come[0]
        return level.values[0], level.to_come[0]
