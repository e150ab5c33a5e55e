"""An elimination order with little fill, by approximate minimum degree (Amestoy, Davis and Duff, 1996).

The clique that a pivot leaves among its neighbours is kept as a list of them, and is called an element. A node that
waits lists its elements first, and then the neighbours that it shares no element with, so its list never grows. Nodes
with the same lists are merged into one of greater weight. A dense node would be scanned at every step, so it goes last.
"""

cimport cython
from libc.math cimport sqrt

from ..core.buffers cimport Arena, Entries, doubles_of, integer_copy_of, integers_of, release, reserve, zeros
from ..core.checks cimport check_columns, check_indices, check_size
from ..core.clock cimport Clock
from ..core.count_lists cimport CountLists, empty_lists, link, new_lists, unlink

cdef double DENSE = 10.0  # A node is dense if its degree exceeds this many square roots of the order, as in the paper.
cdef int POLLED_WORK = 200000  # nodes of new elements: some milliseconds


cdef struct Node:
    int start     # where its list starts in the file
    int length    # of that list
    int elements  # how many entries at the front of the list are elements
    int weight    # the nodes that it stands for: negated while it is in the new element, and 0 once it no longer waits
    int degree    # a bound on the weight of its neighbours; for an element, the weight of its nodes
    int bucket    # the hash of its list
    long long mark  # `stamp` plus an element's weight outside the new element, or 0 once the element is absorbed


def dense_degree(int size):
    return DENSE * sqrt(size)


def minimum_degree_order(starts, indices, Clock clock=None):
    """The node to eliminate at each step, for an upper triangle stored by columns."""
    cdef QuotientGraph graph = QuotientGraph(starts, indices)
    with nogil:
        graph.eliminate_all(clock)
    return integer_copy_of(graph.order, graph.size)


def rows_after_variables(starts, indices, order, int variables):
    """Delay each row of a KKT matrix until a variable of its own has been eliminated, or failing that a shared one.

    The pivot of a row that comes sooner is only its regularisation, and dividing by that swamps the other entries.
    """
    cdef int j, k, step, best, size = len(starts) - 1
    check_columns(size, starts, indices)
    cdef int* start = integers_of(starts, 1)
    cdef int* index = integers_of(indices, start[size])
    cdef int* node = integers_of(order, size)
    check_indices(node, size, size)
    turns = zeros(size)
    cdef double* turn = doubles_of(turns, size)
    cdef Arena arena = Arena()
    cdef int* is_taken = arena.integers(size)
    for step in range(size):
        turn[node[step]] = step
    for step in range(size):
        j, best = node[step], -1
        for k in range(start[j], start[j + 1] if j >= variables else 0):
            if index[k] < variables and (best < 0 or (
                    turn[index[k]] + <double> size * is_taken[index[k]] < turn[best] + <double> size * is_taken[best])):
                best = index[k]
        if best >= 0:
            is_taken[best], turn[j] = True, max(turn[j], turn[best] + 0.5)
    return turns.argsort(kind="stable").astype(order.dtype)


@cython.final
cdef class QuotientGraph:
    cdef Arena arena
    cdef int size            # the number of nodes
    cdef Node* nodes
    cdef Entries file        # the lists of all nodes and elements; only its indices are used
    cdef CountLists waiting  # the nodes that wait, bucketed by degree
    cdef int least           # No waiting node has a smaller degree.
    cdef int remaining       # the total weight of the waiting nodes
    cdef long long stamp     # Marks below this are out of date.
    cdef int* twin           # a ring through the nodes that were merged into one
    cdef int* first_hashed   # the first node of the new element with each hash, or -1
    cdef int* next_hashed    # the next node with the same hash, or -1
    cdef int* order          # the result
    cdef int steps           # how much of the front of `order` is filled

    def __init__(self, starts, indices):
        cdef int j, size = len(starts) - 1
        check_columns(size, starts, indices)
        cdef int* start = integers_of(starts, 1)
        cdef int* index = integers_of(indices, start[size])
        check_size(size, 2 * <Py_ssize_t> start[size])
        self.arena, self.size, self.stamp = Arena(), size, 2
        self.nodes = <Node*> self.arena.allocate(size, sizeof(Node))
        self.twin, self.order = self.arena.integers(size), self.arena.integers(size)
        self.first_hashed, self.next_hashed = self.arena.integers(size), self.arena.integers(size)
        self.waiting = new_lists(self.arena, size, size)
        empty_lists(&self.waiting, size)
        self.count_neighbours(start, index)
        self.set_dense_aside()
        self.list_neighbours(start, index)
        for j in range(size):
            self.twin[j], self.first_hashed[j], self.nodes[j].mark = j, -1, 1
            self.nodes[j].degree = min(self.nodes[j].length, size)
            if self.nodes[j].weight:
                link(&self.waiting, j, self.nodes[j].degree)

    def __dealloc__(self):
        release(&self.file)

    cdef int count_neighbours(self, const int* start, const int* index) except -1:
        """A list that held a neighbour twice could outgrow its room, so such a pattern is refused."""
        cdef int i, j, k
        cdef int* last_column = self.next_hashed
        for j in range(self.size):
            for k in range(start[j], start[j + 1]):
                i = index[k]
                if i > j or last_column[i] == j + 1:
                    raise ValueError(f"row {i} of column {j} is repeated, or not in the upper triangle")
                last_column[i] = j + 1
                self.nodes[i].degree += i != j
                self.nodes[j].degree += i != j
        return reserve(&self.file, 2 * start[self.size])

    cdef void set_dense_aside(self) noexcept nogil:
        """Put the dense nodes at the end of the order, and give each of the others room for its list."""
        cdef int j
        cdef double dense = DENSE * sqrt(self.size)
        self.remaining = self.size
        for j in range(self.size - 1, -1, -1):
            if self.nodes[j].degree > dense:
                self.remaining -= 1
                self.order[self.remaining] = j
            else:
                self.nodes[j].weight, self.nodes[j].start = 1, self.file.count
                self.file.count += self.nodes[j].degree

    cdef void list_neighbours(self, const int* start, const int* index) noexcept nogil:
        cdef int i, j, k
        for j in range(self.size):
            for k in range(start[j], start[j + 1]):
                i = index[k]
                if i != j and self.nodes[i].weight and self.nodes[j].weight:
                    self.file.index[self.nodes[i].start + self.nodes[i].length] = j
                    self.file.index[self.nodes[j].start + self.nodes[j].length] = i
                    self.nodes[i].length += 1
                    self.nodes[j].length += 1

    cdef int eliminate_all(self, Clock clock) except -1 nogil:
        cdef long long work = 0
        cdef int k, pivot, first, end
        while self.remaining:
            while self.waiting.first[self.least] < 0:
                self.least += 1
            pivot = self.waiting.first[self.least]
            unlink(&self.waiting, pivot)
            self.emit(pivot)
            reserve(&self.file, self.remaining)
            first = self.file.count
            self.form_element(pivot)
            end = self.file.count
            for k in range(first, end):
                self.measure_elements(self.nodes + self.file.index[k])
            for k in range(first, end):
                self.prune(self.file.index[k], pivot)
            self.stamp += self.size + 1
            for k in range(first, end):
                self.merge_twins(self.nodes[self.file.index[k]].bucket)
            self.close_element(self.nodes + pivot, first)
            work += end - first
            if work > POLLED_WORK and clock is not None:
                clock.give_up_if_overdue()
                work = 0
        return 0

    cdef void emit(self, int node) noexcept nogil:
        """Give the next steps to a node and to those that were merged into it."""
        cdef int _, member = node
        for _ in range(max(self.nodes[node].weight, -self.nodes[node].weight)):
            self.order[self.steps] = member
            member = self.twin[member]
            self.steps += 1
            self.remaining -= 1
        self.nodes[node].weight = 0

    cdef void form_element(self, int pivot) noexcept nogil:
        """List the pivot's neighbours at the end of the file. The new element absorbs the pivot's old ones."""
        cdef int k, entry
        cdef Node* node = self.nodes + pivot
        cdef Node* element
        for k in range(node.start, node.start + node.elements):
            element = self.nodes + self.file.index[k]
            for entry in range(element.start, element.start + element.length):
                self.enlist(self.file.index[entry])
            element.mark = element.length = 0
        for k in range(node.start + node.elements, node.start + node.length):
            self.enlist(self.file.index[k])

    cdef inline void enlist(self, int node) noexcept nogil:
        if self.nodes[node].weight > 0:
            self.nodes[node].weight = -self.nodes[node].weight
            self.file.index[self.file.count] = node
            self.file.count += 1
            unlink(&self.waiting, node)

    cdef inline void measure_elements(self, Node* node) noexcept nogil:
        """Take a node of the new element off the outside weight of each of its old elements."""
        cdef int k
        cdef Node* element
        for k in range(node.start, node.start + node.elements):
            element = self.nodes + self.file.index[k]
            if element.mark:
                element.mark = node.weight + (
                    element.mark if element.mark >= self.stamp else self.stamp + element.degree)

    cdef inline void prune(self, int member, int pivot) noexcept nogil:
        """Drop from a node's list what the new element covers, and bound its degree outside that element."""
        cdef Node* node = self.nodes + member
        cdef int* entries = self.file.index + node.start
        cdef int k, item, elements, length = 0
        cdef long long degree = 0
        cdef unsigned int total = 0
        for k in range(node.elements):
            item = entries[k]
            if self.nodes[item].mark > self.stamp:
                degree += self.nodes[item].mark - self.stamp
                entries[length], total = item, total + item
                length += 1
            else:
                self.nodes[item].mark = 0
        elements = length
        for k in range(node.elements, node.length):
            item = entries[k]
            if self.nodes[item].weight > 0:
                degree += self.nodes[item].weight
                entries[length], total = item, total + item
                length += 1
        if length == 0:  # It has no neighbour outside the new element, so eliminating it now adds no fill.
            self.emit(member)
            return
        entries[length] = entries[elements]  # There is room, since the pivot or one of its elements was dropped.
        entries[elements] = entries[0]
        entries[0] = pivot
        node.elements, node.length, node.degree = elements + 1, length + 1, min(node.degree, degree)
        node.bucket = total % <unsigned int> self.size
        self.next_hashed[member] = self.first_hashed[node.bucket]
        self.first_hashed[node.bucket] = member

    cdef inline void merge_twins(self, int bucket) noexcept nogil:
        """Merge the nodes in one hash bucket that have the same lists, and empty the bucket."""
        cdef int k, other, node = self.first_hashed[bucket]
        self.first_hashed[bucket] = -1
        while node >= 0 and self.next_hashed[node] >= 0:
            if self.nodes[node].weight:
                for k in range(1, self.nodes[node].length):
                    self.nodes[self.file.index[self.nodes[node].start + k]].mark = self.stamp
                other = self.next_hashed[node]
                while other >= 0:
                    if self.is_twin(self.nodes + other, self.nodes + node):
                        self.nodes[node].weight += self.nodes[other].weight
                        self.nodes[other].weight = 0
                        self.twin[node], self.twin[other] = self.twin[other], self.twin[node]
                    other = self.next_hashed[other]
                self.stamp += 1
            node = self.next_hashed[node]

    cdef inline bint is_twin(self, Node* node, Node* marked) noexcept nogil:
        cdef int k
        if node.weight == 0 or node.length != marked.length or node.elements != marked.elements:
            return False
        for k in range(node.start + 1, node.start + node.length):
            if self.nodes[self.file.index[k]].mark != self.stamp:
                return False
        return True

    cdef void close_element(self, Node* element, int first) noexcept nogil:
        """Keep the nodes of the new element that still wait, and put them back in the buckets."""
        cdef int k, member
        cdef Node* node
        element.start, element.length, element.degree = first, 0, 0
        for k in range(first, self.file.count):
            member = self.file.index[k]
            if self.nodes[member].weight:
                self.file.index[first + element.length] = member
                element.length += 1
                element.degree -= self.nodes[member].weight
        self.file.count = first + element.length
        for k in range(first, self.file.count):
            node = self.nodes + self.file.index[k]
            node.weight = -node.weight
            node.degree = min(node.degree + element.degree, self.remaining) - node.weight
            link(&self.waiting, self.file.index[k], node.degree)
            self.least = min(self.least, node.degree)
