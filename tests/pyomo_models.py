"""Models that Pyomo writes as .nl files."""

import pyomo.environ as pyo


def gain_model():
    """Maximises, with a named expression, ranges, a fixed variable and suffixes.

    The optimum is 14 at (2, 1, 3). The duals are 1/2 for the disc and 1 for the band; the reduced cost of c is 2.
    """
    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(initialize=0.5), pyo.Var(initialize=-1, bounds=(-9, None))
    model.c, model.one = pyo.Var(bounds=(0, 3)), pyo.Var()
    model.one.fix(1)
    model.square = pyo.Expression(expr=model.a**2 + model.b**2 + model.a)
    model.gain = pyo.Objective(expr=model.a + 2 * model.b + 2 * model.c + 4 * model.one, sense=pyo.maximize)
    model.band = pyo.Constraint(expr=(-5, model.b - model.a + 3, 2))
    model.disc = pyo.Constraint(expr=(1, model.square - model.a, 5))
    model.idle = pyo.Constraint(expr=pyo.exp(model.square / 10) <= 50)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.dual[model.disc] = 0.25
    model.reduced_cost = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    model.priority[model.a] = 3
    model.weight = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.weight[model.band] = 0.5
    return model


def linear_model():
    """The optimum is 12 at (3, 1), with a dual of 2."""
    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, None))
    model.gain = pyo.Objective(expr=3 * model.a + 2 * model.b + 1, sense=pyo.maximize)
    model.total = pyo.Constraint(expr=model.a + model.b <= 4)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def written(model, folder, labels=False):
    path = folder / "model.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    return path
