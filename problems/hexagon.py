"""The polygon of largest area whose diameter is 1, in polar coordinates about its last corner.

For six corners this is the first test problem of Eldersveld's thesis, whose -1.349963 is twice the
area, 0.674981. Only the Jacobian's pattern is given, so all derivatives come from differences.
"""

import numpy as np

import lssqp


def build(corners=6):
    count = corners - 1
    first, second = np.triu_indices(count, 1)

    def area(x):
        radius, angle = x[:count], x[count:]
        return 0.5 * radius[1:] @ (radius[:-1] * np.sin(np.diff(angle)))

    def squared_distances(x):
        radius, angle = x[:count], x[count:]
        near, far = radius[first], radius[second]
        return near**2 + far**2 - 2 * near * far * np.cos(angle[first] - angle[second])

    involved = np.eye(count)[first] + np.eye(count)[second]
    turn = np.arange(1, corners) / corners
    return lssqp.Problem(
        np.r_[4 * turn * (1 - turn), np.pi * turn],
        area,
        maximize=True,
        bounds=(0, np.repeat([1, np.pi], count)),
        constraints=squared_distances,
        constraint_bounds=(None, 1),
        jacobian_sparsity=np.hstack([involved, involved]),
        linear=np.hstack([np.zeros((count - 1, count)), np.diff(np.eye(count), axis=0)]),
        linear_bounds=(0, None),
        variable_names=[f"{name}{corner + 1}" for name in ("radius", "angle") for corner in range(count)],
    )


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
