# The distribution of the log of a bracket a + R·(next bracket), as points with masses, and one step of it.
# docs/density.md has the mathematics.

from libc.math cimport floor

from asianlat._core.buffer cimport Buffer, reserve
from asianlat._core.simd cimport In, Out, add_powers, moderate_exp, nearest_whole, vector_exp, vector_log


cdef enum:
    LANES = 8  # Grids are laid out in blocks of this many points, so that loads and stores stay aligned.
    MAX_POINTS = 4000000  # of one grid
    MAX_BLOCKS = 500000000  # that one step adds up


cdef enum Status:
    DONE
    TOO_LARGE
    NO_MEMORY


cdef struct Step:
    # The Gaussian factor R is sampled on the grid g = origin + i·spacing, for whole i.
    double deviation  # 0: no factor, and the points stay where they are
    double spacing
    double ceiling  # the put is worthless above this g
    double mean  # the a that is added afterwards
    Py_ssize_t reach  # samples either side of each point
    Py_ssize_t blocks  # that hold those samples


cdef struct Cloud:
    Step step  # the one to take next
    Buffer x, mass  # the points are at [start, end)
    Buffer cell, lead, ratio, table, firsts  # see locate(), tabulate() and add_mean_on_grid()
    Py_ssize_t start, end, size  # `size` counts the trimmed points too
    double allowance  # of mass that one step may drop at each end
    double dropped
    Status status


cdef inline void tabulate(Out table, const Step* step) noexcept nogil:
    """The part of each sample's weight that all points share, from LANES − 1 samples before the window."""
    cdef double q = step.spacing / step.deviation, z
    cdef int i, first = <int> step.reach + LANES - 1
    for i in range(<int> (LANES * (step.blocks + 1))):
        z = (i - first) * q
        table[i] = 0.3989422804014327 * q * vector_exp(-0.5 * z * z)


cdef inline void locate(
    Out cell, Out lead, Out ratio, In x, Py_ssize_t count, double lowest, const Step* step
) noexcept nogil:
    """Each point's nearest grid index, and its samples' own factor: lead·ratioˡ along its blocks.

    exp(−(l − d)²q²/2) = exp(−l²q²/2) · exp(−d²q²/2) · exp(dq²)ˡ, so a point costs two exponentials.
    """
    cdef double q2 = (step.spacing / step.deviation) ** 2, inverse = 1 / step.spacing, reach = step.reach
    cdef double position, index, d, into_block
    cdef Py_ssize_t j
    for j in range(count):
        position = (x[j] - lowest) * inverse
        index = nearest_whole(position)
        d = position - index
        into_block = index - LANES * nearest_whole((index - (LANES - 1) / 2.0) * (1.0 / LANES))
        cell[j] = index
        ratio[j] = moderate_exp(d * q2)
        lead[j] = moderate_exp(-d * q2 * (reach + into_block + 0.5 * d))


cdef inline void add_mean(Out x, Py_ssize_t count, double mean) noexcept nogil:
    """From g to x = log(a + eᵍ), in place."""
    cdef Py_ssize_t j
    for j in range(count):
        x[j] = vector_log(mean + vector_exp(x[j]))


cdef inline void add_mean_on_grid(Out x, Out firsts, Py_ssize_t count, const Step* step) noexcept nogil:
    """The same for whole blocks of a grid, each of which needs only one exponential."""
    cdef Py_ssize_t block, lane, j
    cdef double[LANES] rises
    cdef double spacing = step.spacing, mean = step.mean
    for block in range(count // LANES):
        firsts[block] = x[block * LANES]
    for lane in range(LANES):
        firsts[count // LANES + lane] = lane * spacing
    for block in range(whole_blocks(count // LANES + LANES)):
        firsts[block] = vector_exp(firsts[block])
    for lane in range(LANES):
        rises[lane] = firsts[count // LANES + lane]
    for block in range(count // LANES):
        for lane in range(LANES):
            x[block * LANES + lane] = mean + firsts[block] * rises[lane]
    for j in range(count):
        x[j] = vector_log(x[j])


cdef inline Py_ssize_t whole_blocks(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) & -LANES


cdef inline Status resample(Cloud* cloud, int path) noexcept nogil:
    """Multiplies the bracket by the step's factor: the points become a grid of g."""
    cdef Step* step = &cloud.step
    cdef Py_ssize_t first = cloud.start & -LANES, last = whole_blocks(cloud.end), end = cloud.end, j
    cdef double lowest = cloud.x.data[cloud.start], h = step.spacing
    cdef double origin = lowest - 0.5 * step.deviation ** 2 - step.reach * h
    cdef double useful = floor((step.ceiling - origin) / (h * LANES)) + 1  # blocks below the ceiling
    cdef Py_ssize_t blocks = <Py_ssize_t> max(min(<double> step.blocks, useful), 0.0)
    if blocks > MAX_POINTS // LANES or <double> blocks * (last - first) > MAX_BLOCKS:
        return TOO_LARGE
    step.blocks = blocks
    if not (reserve(&cloud.cell, last) and reserve(&cloud.lead, last) and reserve(&cloud.ratio, last)
            and reserve(&cloud.table, LANES * (blocks + 1))):
        return NO_MEMORY
    cdef double* cell = cloud.cell.data
    cdef double* lead = cloud.lead.data
    cdef double* ratio = cloud.ratio.data
    tabulate(cloud.table.data, step)
    locate(cell + first, lead + first, ratio + first, cloud.x.data + first, last - first, lowest, step)
    for j in range(first, last):
        lead[j] *= cloud.mass.data[j]
    while end > cloud.start and cell[end - 1] >= useful * LANES:
        end -= 1
        cell[end] = -1
    if end == cloud.start:
        cloud.start = cloud.end = 0
        return DONE

    # After a tiny gap between fixings the windows lie far apart, so the empty blocks between are left out.
    cdef long long highest = <long long> max(cell[end - 1], 0.0) // LANES
    cdef double size = LANES * min(<double> (highest + blocks), <double> blocks * (end - cloud.start))
    if size > MAX_POINTS:
        return TOO_LARGE
    if not (reserve(&cloud.x, <Py_ssize_t> size) and reserve(&cloud.mass, <Py_ssize_t> size)
            and reserve(&cloud.firsts, <Py_ssize_t> size // LANES + 2 * LANES)):
        return NO_MEMORY
    cdef double* g = cloud.x.data
    cdef double* mass = cloud.mass.data
    cdef double* table = cloud.table.data + LANES - 1
    cdef long long block = 0, opened = 0
    cdef Py_ssize_t filled = 0, window = blocks * LANES, begin = cloud.start, stop
    cdef double limit
    while begin < end:  # the points of one block share their window
        # Rounding can disorder points that nearly coincide.
        block = max(block, min(<long long> cell[begin] >> 3, highest))
        stop, limit = begin + 1 if block < highest else end, LANES * (block + 1)
        while stop < end and cell[stop] < limit:
            stop += 1
        opened = max(opened, block)
        while opened < block + blocks:
            open_block(g + filled, mass + filled, origin, opened * LANES, h)
            filled += LANES
            opened += 1
        add_powers(
            path, mass + filled - window, table, window, cell + begin, lead + begin, ratio + begin,
            stop - begin,
        )
        for j in range(begin, stop):
            cell[j] = filled - window  # for the reverse pass
        begin = stop
    cloud.start, cloud.end, cloud.size = 0, filled, filled
    return DONE


cdef inline void open_block(Out g, Out mass, double origin, double index, double h) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        g[lane] = origin + (index + lane) * h
        mass[lane] = 0.0


cdef inline void trim(Cloud* cloud) noexcept nogil:
    """Drops the points where the put is worthless, and the negligible masses at both ends."""
    cdef const double* mass = cloud.mass.data
    cdef Py_ssize_t start = cloud.start, end = cloud.end
    cdef double below = 0, above = 0
    while end > start and cloud.x.data[end - 1] > cloud.step.ceiling:
        end -= 1
    while end > start and above + mass[end - 1] < cloud.allowance:
        end -= 1
        above += mass[end]
    while end > start and below + mass[start] < cloud.allowance:
        below += mass[start]
        start += 1
    cloud.start, cloud.end = start, end
    cloud.dropped += below + above


cdef inline void advance(Cloud* cloud, int path) noexcept nogil:
    """From one bracket to the next one out."""
    cloud.status = DONE
    if cloud.step.deviation > 0:
        cloud.status = resample(cloud, path)
        if cloud.status != DONE:
            return
        trim(cloud)
    cdef Py_ssize_t first = cloud.start & -LANES, count = whole_blocks(cloud.end) - first
    if cloud.step.deviation == 0:
        add_mean(cloud.x.data + first, count, cloud.step.mean)
    elif cloud.end > cloud.start:
        add_mean_on_grid(cloud.x.data + first, cloud.firsts.data, count, &cloud.step)
