from ...arrays import Vector

class Subspace:
    capacity: int
    def apply_inverse(self, vector: Vector) -> Vector: ...
