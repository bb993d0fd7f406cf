"""The QP solvers. Each returns the minimiser, or None if it finds none."""

from collections.abc import Callable

import daqp
import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.problem import Problem

_MOST_ITERATIONS = 300
_OSQP_TUNING = {
    "eps_abs": 1e-6,
    "eps_rel": 1e-6,
    "max_iter": 20_000,
    "scaling": 0,  # it is scaled already
    "adaptive_rho_interval": 100,  # by default it follows the wall clock, and a flight could not be repeated
    "verbose": False,
}


def solve_daqp(problem: Problem, rows: int) -> Array | None:
    lower, upper = problem.lower[:rows], problem.upper[:rows]
    x, _, flag, _ = daqp.solve(
        problem.hessian, problem.gradient, problem.rows[:rows], upper, lower, iter_limit=_MOST_ITERATIONS
    )
    return x if flag > 0 else None


def solve_osqp(problem: Problem, rows: int) -> Array | None:
    import osqp  # slow to import, and seldom chosen
    from scipy import sparse

    lower, upper = problem.lower[:rows], problem.upper[:rows]
    if (lower > upper).any():
        return None
    # The cost is too ill-conditioned for a first-order method, so solve where it is a sphere.
    back = np.linalg.inv(np.linalg.cholesky(problem.hessian)).T
    constraints = problem.rows[:rows] @ back
    lengths = np.maximum(np.linalg.norm(constraints, axis=1), 1e-9)
    solver = osqp.OSQP()
    solver.setup(
        sparse.identity(len(back), format="csc"),
        problem.gradient @ back,
        sparse.csc_matrix(constraints / lengths[:, None]),
        lower / lengths,
        upper / lengths,
        **_OSQP_TUNING,
    )
    result = solver.solve(raise_error=False)
    return back @ result.x if result.info.status.startswith("solved") else None


SOLVERS: dict[str, Callable[[Problem, int], Array | None]] = {"daqp": solve_daqp, "osqp": solve_osqp}
