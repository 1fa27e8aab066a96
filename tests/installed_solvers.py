"""The MILP solvers that can be tested here."""

import pulp

from dsm_envs import InputError
from dsm_envs.core.milp import SolverOptions, solve


def _is_installed(name):
    problem = pulp.LpProblem("one")
    problem += problem.add_variable("x", 0, 1)
    try:
        solve(problem, SolverOptions(solver=name))
    except InputError as error:
        if "is not installed" in str(error):
            return False
        raise
    return True


INSTALLED = [name for name in ("highs", "cbc", "scip", "gurobi", "cplex") if _is_installed(name)]
