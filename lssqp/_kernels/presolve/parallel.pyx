"""The rules for a row or column that is a multiple of another. Such pairs are found by hashing."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..basis.manager cimport AT_LOWER, AT_UPPER
from .reducible cimport Line

cdef double SAME = 1e-13       # the relative difference up to which two numbers are the same but for rounding
cdef double MOST_FACTOR = 1e4  # A pair that differs more in size would magnify the solver's tolerances too much.


cdef int remove_parallel(Reducible problem, int first, int end, int* table, unsigned int* hashes) except -1 nogil:
    """Reduce the pairs among a range of nodes. `table` has room for twice their number, and `hashes` is by node.

    The table keeps, plus one, the latest remaining node of each hash, so each node is compared with only one other.
    """
    cdef int node, other
    cdef size_t slot, slots = 2 * <size_t> (end - first)
    memset(table, 0, slots * sizeof(int))
    for node in range(first, end):
        if not problem.is_alive[node] or problem.lines[node].count == 0 or problem.curvature[node]:
            continue
        hashes[node] = hash_of(problem.line(node))
        slot = (<unsigned long long> hashes[node] * slots) >> 32
        while table[slot] and hashes[table[slot] - 1] != hashes[node]:
            slot = slot + 1 if slot + 1 < slots else 0
        other = table[slot] - 1
        if other >= 0:
            reduce_pair(problem, node, other)
        if problem.is_alive[node]:
            table[slot] = node + 1
    return 0


cdef unsigned int hash_of(Line* line) noexcept nogil:
    """A hash that depends on neither the line's scale nor the order of its entries, and seldom on their rounding."""
    cdef int k, leading = 0
    cdef float rounded
    cdef unsigned int bits = 0
    cdef unsigned long long mixed, total = 0
    for k in range(1, line.length):
        leading = k if line.index[k] < line.index[leading] else leading
    cdef double scale = 1.0 / line.value[leading]
    for k in range(line.length):
        rounded = <float> min(max(line.value[k] * scale, -1e30), 1e30)
        memcpy(&bits, &rounded, sizeof(float))
        mixed = (<unsigned long long> bits << 32 | <unsigned int> line.index[k]) * 0x9E3779B97F4A7C15ULL
        total += (mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9ULL
    return <unsigned int> (total >> 32)


cdef double factor_between(Reducible problem, Line* line, Line* other) noexcept nogil:
    """The multiple of `other` that `line` is, or 0."""
    cdef int k, place
    cdef double factor = 0.0
    if line.length != other.length:
        return 0.0
    for k in range(other.length):
        problem.mark[other.index[k]] = k + 1
    for k in range(line.length):
        place = problem.mark[line.index[k]] - 1
        if place >= 0 and k == 0:
            factor = line.value[0] / other.value[place]
        if place < 0 or fabs(line.value[k] - factor * other.value[place]) > SAME * fabs(line.value[k]):
            factor = 0.0
            break
    for k in range(other.length):
        problem.mark[other.index[k]] = 0
    return factor


cdef int reduce_pair(Reducible problem, int node, int other) except -1 nogil:
    cdef double factor = factor_between(problem, problem.line(node), problem.line(other))
    cdef double excess = problem.cost[node] - factor * problem.cost[other]
    if not 1.0 / MOST_FACTOR <= fabs(factor) <= MOST_FACTOR:
        return 0
    if node >= problem.columns:
        problem.tie(node, other, factor)
    elif fabs(excess) <= SAME * fabs(problem.cost[node]):
        problem.merge(node, other, factor)
    elif not fix_dearer(problem, node, other, factor, excess):
        fix_dearer(problem, other, node, 1.0 / factor, -excess / factor)
    return 0


cdef int fix_dearer(Reducible problem, int column, int other, double factor, double excess) except -1 nogil:
    """A column that costs `excess` more than its twin goes to a bound, if the twin can make up for any such move."""
    cdef double bound = problem.lower[column] if excess > 0.0 else problem.upper[column]
    cdef double other_bound = problem.upper[other] if excess * factor > 0.0 else problem.lower[other]
    if fabs(bound) == INFINITY or fabs(other_bound) < INFINITY:
        return False
    problem.fix(column, AT_LOWER if excess > 0.0 else AT_UPPER)
    return True
