"""What the methods that guess a QP's working set share: the engine's problem, its KKT matrix, and a point."""

from ..core.buffers cimport doubles_of


cdef class Guess:
    def __init__(self, Bounds bounds not None, Control control not None, KktSystem system not None, cost, multipliers):
        if system.matrix is not bounds.basis.matrix:
            raise ValueError("the KKT system and the basis must share their matrix")
        self.arena = Arena()
        self.bounds, self.basis, self.control, self.system = bounds, bounds.basis, control, system
        self.arrays = cost, multipliers
        self.cost, self.multipliers = doubles_of(cost, self.basis.total), doubles_of(multipliers, self.basis.rows)
        self.x = self.arena.doubles(self.basis.total)
