"""The recent steps of a quasi-Newton method, each with the changes of ∇f and of J along it.

Keeping the two apart lets every pair be formed with the latest multipliers, y = Δ∇f - ΔJᵀλ, so that
poor early multipliers leave no trace in the Hessian. Only the entries of J that changed are stored.
A variable counts as curved once any of its derivatives has changed.
"""

cimport cython

import numpy as np

from ..core.buffers cimport doubles_of, integers_of, push, release, reserve
from ..core.pattern cimport Pattern


@cython.final
@cython.no_gc_clear
cdef class Secants:
    def __init__(self, int size, int rows, int capacity):
        self.arena, self.size, self.rows = Arena(), size, rows
        self.steps = self.arena.doubles(<Py_ssize_t> capacity * size)
        self.gradient_changes = self.arena.doubles(<Py_ssize_t> capacity * size)
        self.starts = self.arena.integers(<Py_ssize_t> capacity * (size + 1))
        self.jacobian_changes = <Entries*> self.arena.allocate(capacity, sizeof(Entries))
        self.capacity = capacity
        self.is_curved = np.zeros(size, np.intc)
        self.curved = integers_of(self.is_curved, size)

    def __dealloc__(self):
        cdef int slot
        for slot in range(self.capacity):
            release(self.jacobian_changes + slot)

    def clear(self):
        self.count = 0

    cdef int next_slot(self) noexcept:
        self.newest = (self.newest + 1) % self.capacity
        self.count = min(self.count + 1, self.capacity)
        self.jacobian_changes[self.newest].count = 0
        return self.newest

    def add(self, step, gradient_change, Pattern pattern=None, jacobian_change=None):
        """Store a pair, in place of the oldest if need be. Without a Jacobian's change it is final."""
        cdef double* s = doubles_of(step, self.size)
        cdef double* g = doubles_of(gradient_change, self.size)
        cdef double* change = NULL if pattern is None else doubles_of(jacobian_change, pattern.entries)
        cdef Py_ssize_t j, k, slot = self.next_slot()
        cdef Entries* entries = self.jacobian_changes + slot
        cdef int* start = self.starts + slot * (self.size + 1)
        for j in range(self.size):
            self.steps[slot * self.size + j], self.gradient_changes[slot * self.size + j] = s[j], g[j]
            if change != NULL:
                reserve(entries, pattern.start[j + 1] - pattern.start[j])
                for k in range(pattern.start[j], pattern.start[j + 1]):
                    if change[k] != 0.0:
                        push(entries, pattern.index[k], change[k])
            start[j + 1] = entries.count
            self.curved[j] |= g[j] != 0.0 or start[j + 1] > start[j]

    def rescale(self, row_factors):
        cdef int k, slot
        cdef double* factor = doubles_of(row_factors, self.rows)
        for slot in range(self.capacity):
            for k in range(self.jacobian_changes[slot].count):
                self.jacobian_changes[slot].value[k] *= factor[self.jacobian_changes[slot].index[k]]

    cdef void pair(self, int age, const double* multipliers, double* step, double* change) noexcept nogil:
        """The pair (s, y) that is `age` steps old, on the curved variables."""
        cdef Py_ssize_t j, k, slot = (self.newest - age + self.capacity) % self.capacity
        cdef Entries* entries = self.jacobian_changes + slot
        cdef int* start = self.starts + slot * (self.size + 1)
        cdef double total
        for j in range(self.size):
            total = self.gradient_changes[slot * self.size + j]
            for k in range(start[j], start[j + 1]):
                total -= entries.value[k] * multipliers[entries.index[k]]
            step[j], change[j] = self.steps[slot * self.size + j] * self.curved[j], total

    def pairs(self, multipliers):
        """All steps and all changes, oldest first, one a row."""
        cdef Py_ssize_t k
        steps, changes = np.zeros((self.count, self.size)), np.zeros((self.count, self.size))
        for k in range(self.count):
            self.pair(self.count - 1 - k, doubles_of(multipliers, self.rows),
                      doubles_of(steps, 0) + k * self.size, doubles_of(changes, 0) + k * self.size)
        return steps, changes
