"""The plan of a multifrontal factorisation: which pivots share a front, and where each number goes.

A column of the elimination tree joins its parent's front whenever that is counted as cheaper than a front of its own.
Besides saving overhead, this gives a node with a zero diagonal some partners for a 2 by 2 pivot.
"""

cimport cython

cdef double FRONT_WORK = 150.0  # the fixed cost of a front, in operations
cdef double SOLVE_WORK = 6.0   # of each stored entry, over the few solves that follow a factorisation
cdef double MOVE_WORK = 5.0    # of each entry of a remainder, which is copied out and added in
cdef double BLAS_HEIGHT = 40.0  # the height at which BLAS has doubled the speed of an operation
cdef double BLAS_SPEEDUP = 8.0


cdef inline double front_work(double width, double height) noexcept nogil:
    cdef double rest = height - width
    cdef double products = (height * height * height - rest * rest * rest) / 6.0
    return (FRONT_WORK + products / min(1.0 + height / BLAS_HEIGHT, BLAS_SPEEDUP)
            + SOLVE_WORK * width * (height + rest) / 2.0 + MOVE_WORK * rest * rest / 2.0)


@cython.final
cdef class AssemblyTree:
    def __init__(self, Supernodes shape not None):
        """`shape` gives the order, the elimination tree and the counts of its columns."""
        cdef Arena scratch = Arena()
        cdef int* owner = scratch.integers(shape.size)
        cdef int* parent = scratch.integers(shape.size)
        self.arena, self.size = Arena(), shape.size
        amalgamate(self, shape, owner, parent)
        list_nodes(self, shape, owner, parent, scratch.integers(self.count))
        place_entries(self, shape, owner, parent, scratch)


cdef int amalgamate(AssemblyTree tree, Supernodes shape, int* owner, int* parent) except -1:
    """Give each column its branch, and each branch its parent, or -1 at a root."""
    cdef int j, above, number
    cdef Py_ssize_t heights = 0
    cdef Arena scratch = Arena()
    cdef int* width = scratch.integers(shape.size + 1)  # of the front that a column heads; 0 once it has joined another
    for j in range(shape.size):
        width[j] = 1
    for j in range(shape.size):
        above = shape.parent[j]
        if above < shape.size and front_work(width[j] + width[above], width[j] + width[above] + shape.below[above]) <= (
                front_work(width[j], width[j] + shape.below[j])
                + front_work(width[above], width[above] + shape.below[above])):
            width[above], width[j] = width[above] + width[j], 0
        else:
            tree.count += 1
            heights += width[j] + shape.below[j]
    tree.branches = <Branch*> tree.arena.allocate(tree.count + 1, sizeof(Branch))
    cdef int* nodes = tree.arena.integers(2 * heights)
    number = tree.count
    for j in range(shape.size - 1, -1, -1):
        if width[j] == 0:
            owner[j] = owner[shape.parent[j]]
            continue
        number -= 1
        owner[j], parent[number] = number, owner[shape.parent[j]] if shape.parent[j] < shape.size else -1
        tree.branches[number] = Branch(width[j], 0, 0, nodes, nodes + width[j] + shape.below[j], 0)
        nodes += 2 * (width[j] + shape.below[j])
        tree.stored += width[j] * (0.5 * (width[j] + 1) + shape.below[j])
        if parent[number] >= 0:
            tree.branches[parent[number]].children += 1
    return 0


cdef void list_nodes(AssemblyTree tree, Supernodes shape, const int* owner, const int* parent,
                     int* mark) noexcept nogil:
    """Node j is in each front on the way up from its entries' fronts to its own. The lists come out in order."""
    cdef int j, k, number
    cdef Branch* branch
    for j in range(shape.size):
        for k in range(shape.start[j], shape.start[j + 1]):
            number = owner[shape.index[k]]
            while number != owner[j] and mark[number] != j + 1:
                branch, mark[number] = tree.branches + number, j + 1
                branch.nodes[branch.height] = j
                branch.height += 1
                number = parent[number]
        branch = tree.branches + owner[j]
        branch.nodes[branch.height] = j
        branch.height += 1


cdef int place_entries(AssemblyTree tree, Supernodes shape, const int* owner, const int* parent,
                       Arena scratch) except -1:
    """Sort the matrix's entries by front, find their places and the remainders', and give the nodes their own names."""
    cdef int j, k, number, _, depth = 0
    cdef int* cursor = scratch.integers(tree.count + 1)
    cdef int* place = scratch.integers(shape.size)
    cdef int* waiting = scratch.integers(tree.count)
    cdef Branch* branch
    tree.entries = <Entry*> tree.arena.allocate(shape.start[shape.size], sizeof(Entry))
    for k in range(shape.start[shape.size]):
        cursor[owner[shape.index[k]] + 1] += 1
    for number in range(tree.count):
        cursor[number + 1] += cursor[number]
        tree.branches[number + 1].first_entry = cursor[number + 1]
    for j in range(shape.size):
        for k in range(shape.start[j], shape.start[j + 1]):
            tree.entries[cursor[owner[shape.index[k]]]] = Entry(shape.source[k], j, shape.index[k])
            cursor[owner[shape.index[k]]] += 1
    for number in range(tree.count):
        branch = tree.branches + number
        for k in range(branch.height):
            place[branch.nodes[k]] = k
        for k in range(branch.first_entry, branch[1].first_entry):
            tree.entries[k].row, tree.entries[k].column = place[tree.entries[k].row], place[tree.entries[k].column]
        for _ in range(branch.children):
            depth -= 1
            relate(tree.branches + waiting[depth], place)
        waiting[depth] = number
        depth += parent[number] >= 0
    for number in range(tree.count):
        for k in range(tree.branches[number].height):
            tree.branches[number].nodes[k] = shape.order[tree.branches[number].nodes[k]]
    return 0


cdef inline void relate(Branch* child, const int* place) noexcept nogil:
    cdef int k
    for k in range(child.height - child.width):
        child.relative[k] = place[child.nodes[child.width + k]]
