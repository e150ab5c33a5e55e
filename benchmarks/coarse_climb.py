"""Major iterations for the F-4 climb on 6 to 15 nodes, with first derivatives only.

python benchmarks/coarse_climb.py
"""

import runpy
import warnings
from pathlib import Path

import lssqp

build = runpy.run_path(str(Path(__file__).parent.parent / "problems" / "climb.py"))["build"]

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "optimal on this mesh", lssqp.InputWarning)  # The meshes are coarse on purpose.
    for model in ("partitioned", "bfgs"):
        results = [lssqp.solve(build(segments=nodes - 1), hessian_model=model) for nodes in range(6, 16)]
        print(f"{model:12}", *(result.major_iterations if result.success else result.status for result in results))
