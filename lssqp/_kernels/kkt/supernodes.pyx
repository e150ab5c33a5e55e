"""Symbolic analysis of a sparse symmetric factor, for a given elimination order.

A supernode is a chain of the elimination tree whose columns are stored as one dense panel. A few
zeros are accepted in a panel, since a wider one scatters its updates less often. Nothing here changes
after plan(), so factors in several threads may share one analysis.
"""

cimport cython
from libc.string cimport memcpy, memset

from ..core.buffers cimport integers_of
from ..core.checks cimport broken, check_columns, check_indices

cdef double ZERO_FRACTION = 0.12  # the most of a panel that may be zeros, which cost work and memory like entries
cdef int POLLED_ENTRIES = 5000000  # Counting them takes some milliseconds.


cdef inline int find(const int* rows, int first, int end, int row) except -1 nogil:
    """The place of a row in a sorted list, at `first` or later. Most often it is right there."""
    cdef int middle
    while first < end and rows[first] != row:
        middle = (first + end + 1) // 2
        if middle < end and rows[middle] <= row:
            first = middle
        else:
            first, end = first + 1, middle
    return first if first < end else broken("a supernode must have every row that its updates have")


@cython.final
cdef class Supernodes:
    def __init__(self, starts, indices, order, double limit, Clock clock=None):
        """Count the factor of an upper triangle stored by columns, giving up beyond `limit` entries."""
        cdef int size = len(starts) - 1
        check_columns(size, starts, indices)
        cdef int* start = integers_of(starts, 1)
        cdef int* index = integers_of(indices, start[size])
        self.arena, self.size = Arena(), size
        self.order, self.place = self.arena.integers(size), self.arena.integers(size)
        self.start, self.parent = self.arena.integers(size + 2), self.arena.integers(size)
        self.index, self.source = self.arena.integers(start[size]), self.arena.integers(start[size])
        self.below, self.mark = self.arena.integers(size), self.arena.integers(size)
        self.owner = self.arena.integers(size)
        self.take_order(order)
        with nogil:
            self.permute(start, index)
            self.find_tree()
            self.postorder()
            self.permute(start, index)
            self.find_tree()
            self.count_columns(limit, clock)

    cdef int take_order(self, order) except -1:
        cdef int j
        memcpy(self.order, integers_of(order, self.size), self.size * sizeof(int))
        check_indices(self.order, self.size, self.size)
        for j in range(self.size):
            if self.mark[self.order[j]]:
                raise ValueError(f"the elimination order has node {self.order[j]} twice")
            self.mark[self.order[j]] = True
        return 0

    cdef void permute(self, const int* start, const int* index) noexcept nogil:
        cdef int j, k, column
        cdef int* cursor = self.start + 1
        memset(self.start, 0, (self.size + 2) * sizeof(int))
        for j in range(self.size):
            self.place[self.order[j]] = j
        for j in range(self.size):
            for k in range(start[j], start[j + 1]):
                cursor[max(self.place[j], self.place[index[k]]) + 1] += 1
        for j in range(self.size):
            cursor[j + 1] += cursor[j]
        for j in range(self.size):
            for k in range(start[j], start[j + 1]):
                column = max(self.place[j], self.place[index[k]])
                self.index[cursor[column]], self.source[cursor[column]] = min(self.place[j], self.place[index[k]]), k
                cursor[column] += 1

    cdef void find_tree(self) noexcept nogil:
        """Liu's algorithm, with `mark` as the compressed path to each node's latest ancestor."""
        cdef int i, j, k, above
        for j in range(self.size):
            self.parent[j] = self.mark[j] = self.size
            for k in range(self.start[j], self.start[j + 1]):
                i = self.index[k]
                while i < j:
                    above, self.mark[i] = self.mark[i], j
                    if above == self.size:
                        self.parent[i] = j
                    i = above

    cdef void postorder(self) noexcept nogil:
        """Renumber so that each subtree is contiguous. Parents follow their children already."""
        cdef int j, end, free = self.size
        cdef int* descendants = self.below
        cdef int* next_end = self.mark
        for j in range(self.size):
            descendants[j] += 1
            if self.parent[j] < self.size:
                descendants[self.parent[j]] += descendants[j]
        for j in range(self.size - 1, -1, -1):
            if self.parent[j] == self.size:
                end, free = free, free - descendants[j]
            else:
                end = next_end[self.parent[j]]
                next_end[self.parent[j]] -= descendants[j]
            next_end[j], self.owner[end - 1] = end - 1, self.order[j]
        memcpy(self.order, self.owner, self.size * sizeof(int))
        memset(self.below, 0, self.size * sizeof(int))

    cdef int count_columns(self, double limit, Clock clock) except -1 nogil:
        """Row j of L is the set of nodes on the paths from the entries of column j up the tree."""
        cdef int i, j, k
        cdef long long entries = 0, next_poll = POLLED_ENTRIES
        for j in range(self.size):
            self.mark[j] = j
            for k in range(self.start[j], self.start[j + 1]):
                i = self.index[k]
                while self.mark[i] != j:
                    self.mark[i] = j
                    self.below[i] += 1
                    entries += 1
                    i = self.parent[i]
            if entries > limit:
                break
            if entries > next_poll and clock is not None:
                clock.give_up_if_overdue()
                next_poll = entries + POLLED_ENTRIES
        self.entries, self.is_counted = entries, not entries > limit
        for j in range(self.size):
            self.operations += <double> self.below[j] * self.below[j]
        return 0

    cpdef plan(self):
        """Lay out the panels, and find where each entry and each update goes. A second call does nothing."""
        if self.is_planned:
            return
        self.group()
        self.destination = <Py_ssize_t*> self.arena.allocate(self.start[self.size], sizeof(Py_ssize_t))
        self.place_entries()
        self.relative = NULL
        self.plan_length = self.plan_updates()
        self.relative = self.arena.integers(self.plan_length)
        self.plan_updates()
        self.is_planned = True

    cdef int group(self) except -1:
        cdef int j, width, first = 0
        cdef double needed = 0.0, stored
        cdef Py_ssize_t panel = 0, row_count = 0
        if not self.is_counted:
            raise MemoryError(f"the factor of the KKT matrix has too many entries: {self.entries:.0f} or more")
        self.count = 0
        self.nodes = <Supernode*> self.arena.allocate(self.size + 1, sizeof(Supernode))
        for j in range(self.size):
            width, self.owner[j] = j - first + 1, self.count
            needed += self.below[j]
            if self.parent[j] == j + 1 < self.size and width < WIDEST:
                stored = (width + 1.0) * (self.below[j + 1] + 0.5 * width)
                if stored - needed - self.below[j + 1] <= ZERO_FRACTION * stored:
                    continue
            self.nodes[self.count] = Supernode(first, width, width + self.below[j], NULL, panel)
            panel += <Py_ssize_t> width * (width + self.below[j])
            row_count += width + self.below[j]
            self.tallest = max(self.tallest, width + self.below[j])
            self.count, first, needed = self.count + 1, j + 1, 0.0
        self.nodes[self.count].panel = panel
        self.nodes[0].rows = self.arena.integers(row_count)
        for j in range(self.count):
            self.nodes[j + 1].rows = self.nodes[j].rows + self.nodes[j].height
        self.list_rows()
        return 0

    cdef void list_rows(self) noexcept nogil:
        """List each supernode's rows, in increasing order, by the walk of count_columns() on the supernodes' tree."""
        cdef int j, k, s
        cdef Supernode* node
        for s in range(self.count):
            self.nodes[s].height, self.mark[s] = 0, -1
        for j in range(self.size):
            node = self.nodes + self.owner[j]
            node.rows[node.height], self.mark[self.owner[j]] = j, j
            node.height += 1
            for k in range(self.start[j], self.start[j + 1]):
                s = self.owner[self.index[k]]
                while self.mark[s] != j:
                    node = self.nodes + s
                    node.rows[node.height], self.mark[s] = j, j
                    node.height += 1
                    s = self.owner[self.parent[node.first + node.width - 1]]

    cdef void place_entries(self) noexcept nogil:
        """The entries come in the order of their rows in L, so `mark` need only move down each supernode's rows."""
        cdef int j, k, s
        cdef Supernode* node
        memset(self.mark, 0, self.count * sizeof(int))
        for j in range(self.size):
            for k in range(self.start[j], self.start[j + 1]):
                s = self.owner[self.index[k]]
                node = self.nodes + s
                while self.mark[s] < node.height - 1 and node.rows[self.mark[s]] < j:
                    self.mark[s] += 1
                self.destination[self.source[k]] = node.panel + self.mark[s] + (
                    <Py_ssize_t> (self.index[k] - node.first) * node.height)

    cdef Py_ssize_t plan_updates(self) except -1 nogil:
        """Return the length of `relative`, and fill it if it is allocated."""
        cdef int s, k, run, place
        cdef Py_ssize_t length = 0
        cdef Supernode* node
        cdef Supernode* target
        for s in range(self.count):
            node = self.nodes + s
            run = node.width
            while run < node.height:
                target = self.nodes + self.owner[node.rows[run]]
                place = node.rows[run] - target.first
                for k in range(run, node.height if self.relative != NULL else 0):
                    place = find(target.rows, place, target.height, node.rows[k])
                    self.relative[length + k - run] = place
                    place += 1
                length += node.height - run
                while run < node.height and node.rows[run] < target.first + target.width:
                    run += 1
        return length
