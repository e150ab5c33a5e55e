import lssqp


def build(target, fault=False):
    if fault:
        raise RuntimeError("no good")
    return lssqp.Problem([0.0], lambda x: (x[0] - target) ** 2 + (x[0] - target) ** 4)
