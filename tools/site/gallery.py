"""Solves and draws each file that docs/gallery.md lists."""

import ast
import re
import runpy
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import lssqp
from lssqp.trajectory import TrajectoryResult

PICTURES = "build/site-gallery"
MOST_BARS = 12  # More variables than this are drawn as a curve, without their names.
SMALLEST_RESIDUAL = 1e-16  # A logarithmic axis has no place for zero.


def entries(page: str, root: Path) -> str:
    (root / PICTURES).mkdir(parents=True, exist_ok=True)
    rows = re.findall(r"^\| \[(.*?)\]\(.*?\) \| (.*?) \|", page, re.MULTILINE)
    return "\n\n".join(entry(root, name, title) for name, title in rows)


def entry(root: Path, name: str, title: str) -> str:
    path, picture = root / "problems" / name, f"{PICTURES}/{Path(name).stem}.png"
    result = draw(path, root / picture)
    return f"""## {title}

{description(path)}

`lssqp solve problems/{name}` ends as `{result.status}`, with an objective of {result.objective:.7g}.

![The solution of {name}](../{picture})

<details><summary>{name}</summary>

```{{literalinclude}} ../problems/{name}
:language: {"python" if path.suffix == ".py" else "text"}
```

</details>"""


def description(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix == ".py":
        return ast.get_docstring(ast.parse(text)) or ""
    return " ".join(re.findall(r"^\* (.*)", text, re.MULTILINE))


def draw(path: Path, picture: Path) -> lssqp.Result:
    problem = runpy.run_path(str(path))["build"]() if path.suffix == ".py" else lssqp.read(path)
    iterations: list[lssqp.Iteration] = []
    result = lssqp.solve(problem, callback=iterations.append)
    if not result.success:
        raise RuntimeError(f"{path.name}: {result.message}")
    if isinstance(result, TrajectoryResult):
        result.plot(picture)
        return result
    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 2)
    draw_values(panels[0], result.x, problem.variable_names, "variables")
    if isinstance(problem, lssqp.Problem):
        draw_residuals(panels[1], iterations)
    else:
        draw_values(panels[1], result.multipliers, problem.row_names, "multipliers")
    figure.savefig(picture, dpi=110)
    return result


def draw_values(axes: Any, values: np.ndarray, names: list[str] | None, title: str) -> None:
    axes.set_title(title)
    if values.size > MOST_BARS:
        axes.plot(values, ".", markersize=3)
        axes.set_xlabel("index")
    else:
        axes.barh(names or [f"x[{place}]" for place in range(values.size)], values)
        axes.invert_yaxis()


def draw_residuals(axes: Any, iterations: list[lssqp.Iteration]) -> None:
    steps = [iteration.major_iterations for iteration in iterations]
    for kind in ("feasibility", "optimality"):
        residuals = [getattr(iteration, f"{kind}_residual") for iteration in iterations]
        axes.semilogy(steps, np.maximum(residuals, SMALLEST_RESIDUAL), ".-", label=kind)
    axes.set(title="residuals", xlabel="major iteration")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
