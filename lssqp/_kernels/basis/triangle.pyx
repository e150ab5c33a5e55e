"""Storage of, and solves with, one sparse triangular factor. Each solve returns an estimate of its operations."""

from libc.math cimport fabs

from ..core.buffers cimport push, reserve
from ..core.checks cimport broken

cdef double LINE_WORK = 8.0    # Starting on a line costs as much as this many entries, mostly in mispredicted branches.
cdef double SEARCH_WORK = 2.5  # a solve with a search for its nonzeros, over the same solve without


cdef Triangle new_triangle(Arena arena, int size):
    return Triangle(Entries(NULL, NULL, 0, 0), arena.integers(size), arena.integers(size), arena.integers(size))


cdef Search new_search(Arena arena, int size):
    return Search(
        arena.integers(size), arena.unset_integers(size), arena.unset_integers(size), arena.unset_integers(size))


cdef int lay_out(Triangle* triangle, int size, const int* order, int spare) except -1 nogil:
    """Make empty lines, stored in `order`, with the room that `limit` holds on entry plus `spare`."""
    cdef int k, line
    cdef Py_ssize_t place = 0
    for k in range(size):
        line = order[k]
        triangle.start[line] = triangle.end[line] = <int> place
        place += triangle.limit[line] + spare
        triangle.limit[line] = <int> place
    triangle.file.count = 0
    reserve(&triangle.file, place)
    triangle.file.count = <int> place
    return 0


cdef int transpose(Triangle* source, Triangle* target, int size, const int* order, int spare) except -1 nogil:
    cdef int line, k
    for line in range(size):
        target.limit[line] = 0
    for line in range(size):
        for k in range(source.start[line], source.end[line]):
            target.limit[source.file.index[k]] += 1
    lay_out(target, size, order, spare)
    for line in range(size):
        for k in range(source.start[line], source.end[line]):
            append(target, source.file.index[k], line, source.file.value[k])
    return 0


cdef int insert(Triangle* triangle, int line, int index, double value) except -1 nogil:
    cdef int k, start, room
    if triangle.end[line] == triangle.limit[line]:
        room = 2 * (triangle.end[line] - triangle.start[line]) + 4
        reserve(&triangle.file, room)
        start = triangle.file.count
        for k in range(triangle.start[line], triangle.end[line]):
            push(&triangle.file, triangle.file.index[k], triangle.file.value[k])
        triangle.start[line], triangle.end[line], triangle.limit[line] = start, triangle.file.count, start + room
        triangle.file.count = start + room
    append(triangle, line, index, value)
    return 0


cdef int remove(Triangle* triangle, int line, int index) except -1 nogil:
    cdef int k, last = triangle.end[line] - 1
    for k in range(last, triangle.start[line] - 1, -1):
        if triangle.file.index[k] == index:
            triangle.file.index[k], triangle.file.value[k] = triangle.file.index[last], triangle.file.value[last]
            triangle.end[line] = last
            return 0
    return broken("the rows and the columns of U must hold the same entries")


cdef inline int spread(Triangle* triangle, int line, double amount, double* values) noexcept nogil:
    """Return the length of the line."""
    cdef int k
    cdef const int* index = triangle.file.index
    cdef const double* entry = triangle.file.value
    for k in range(triangle.start[line], triangle.end[line]):
        values[index[k]] -= amount * entry[k]
    return triangle.end[line] - triangle.start[line]


cdef double sweep(Triangle* triangle, const int* order, int length, int stride, const double* inverse,
                  Vector* vector) noexcept nogil:
    """Solve by visiting order[0], order[stride], ..., which must cover every node that can be nonzero.

    `inverse` holds the reciprocal diagonal, or is NULL for ones. A hole in the order is -1.
    """
    cdef int k, node, count = 0, entries = 0
    cdef double amount, drop = vector.drop
    cdef double* values = vector.value
    for k in range(length):
        node = order[k * stride]
        if node < 0 or values[node] == 0.0:
            continue
        amount = values[node] if inverse == NULL else values[node] * inverse[node]
        if fabs(amount) > drop:
            values[node] = amount
            vector.index[count] = node
            count += 1
            entries += spread(triangle, node, amount, values)
        else:
            values[node] = 0.0
    vector.count = count
    return <double> length + entries + LINE_WORK * count


cdef double sweep_unlisted(Triangle* triangle, const int* order, int length, Vector* vector) noexcept nogil:
    """Solve with a unit diagonal, visiting only the nodes that have entries. The index list goes stale."""
    cdef int k, count = 0, entries = 0
    cdef double amount, drop = vector.drop
    for k in range(length):
        amount = vector.value[order[k]]
        if fabs(amount) > drop:
            entries += spread(triangle, order[k], amount, vector.value)
            count += 1
    return <double> length + entries + LINE_WORK * count


cdef double solve_hypersparse(Triangle* triangle, const double* inverse, Search* search, Vector* vector) noexcept nogil:
    """Gilbert and Peierls: find the nodes that the right side reaches, and visit only those."""
    cdef int k, node, child, place, depth, count = 0
    cdef int* seen = search.seen
    cdef const int* index = triangle.file.index
    for k in range(vector.count):
        node = vector.index[k]
        if seen[node]:
            continue
        seen[node], depth, place = 1, 0, triangle.start[node]
        while True:
            if place < triangle.end[node]:
                child = index[place]
                place += 1
                if not seen[child]:
                    seen[child] = 1
                    search.stack[depth], search.cursor[depth] = node, place
                    depth += 1
                    node, place = child, triangle.start[child]
                continue
            search.found[count] = node
            count += 1
            if depth == 0:
                break
            depth -= 1
            node, place = search.stack[depth], search.cursor[depth]
    for k in range(count):
        seen[search.found[k]] = 0
    return SEARCH_WORK * sweep(triangle, search.found + count - 1, count, -1, inverse, vector)
