"""The thesis's bid optimisation as a PuLP model, with Kelley's cutting planes for the squares."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pulp

from dsm_envs.core.milp import SolveResult, SolverOptions, Status, solve
from dsm_envs.flex_auction.devices import ABSENT, TOLERANCE, Homes, Plans
from dsm_envs.flex_auction.planning import assess, deviation_limits, inflow, is_open
from dsm_envs.support.arrays import Floats

# Solvers keep a constraint to about 1e-7, and every square has its own.
_CLOSED = 1e-6
# A bound further below a known plan than any solver's tolerance is wrong, and proves nothing.
_REFUTED = 1e-4


@dataclass(frozen=True)
class MilpBid:
    plans: Plans
    """One row: the best plan found, which is the original at worst."""
    result: SolveResult
    iterations: int


class CuttingPlaneModel:
    """Maximises `reward_weight·R − weight·discomfort` for one household, against its original plan.

    A slack stands for each square in the discomfort. Every solution adds the tangents at its own
    values, until the slacks are true. With `single_cut` it adds only their sum, as the thesis does.
    """

    def __init__(
        self,
        home: Homes,
        signals: Floats,
        weight: float,
        *,
        break_even: bool = False,
        reward_weight: float = 1.0,
        curvature: float = 0.0,
        single_cut: bool = False,
    ) -> None:
        """`home` has one row. `break_even` asks for `R ≥ discomfort`. `curvature` is a cost on
        the square of each store's energy in each slot, which profile steering needs."""
        self.problem = pulp.LpProblem("bid", pulp.LpMaximize)
        self._home, self._signals, self._weight = home, signals, weight
        self._break_even, self._single_cut = break_even, single_cut
        self._squares: list[tuple[float, Any, Any]] = []
        self._earnings: list[Any] = []
        self._wear: list[Any] = []
        self._energy_squares: list[Any] = []
        self._starts = [self._add_shiftable(i) for i in range(home.shiftables.shape[1])]
        self._levels = [self._add_store(i) for i in range(home.stores.shape[1])]
        self._original_earnings = float(assess(home, home.original)[0][0] @ signals)
        self.reward = pulp.lpSum(self._earnings) - self._original_earnings
        self.discomfort = pulp.lpSum(self._wear) + pulp.lpSum(s for _, _, s in self._squares)
        steering = curvature * pulp.lpSum(self._energy_squares)
        self._reward_weight, self._curvature = reward_weight, curvature
        # The fixed variable keeps the model from being empty for a household without devices.
        anchor = self.problem.add_variable("anchor", 0, 0)
        self.problem += reward_weight * self.reward - weight * self.discomfort - steering + anchor
        if break_even:
            self.problem += self.reward + anchor >= self.discomfort

    def solve(
        self, options: SolverOptions | None = None, least_reward: float | None = None
    ) -> MilpBid:
        """The time limit and the gap of `options` hold for all iterations together.

        `least_reward` stays in the model, and the result has no value until a plan reaches it.
        """
        options = options or SolverOptions()
        deadline = time.monotonic() + (options.time_limit_s or np.inf)
        best, bound, iterations = self._home.original, np.inf, 0
        value = self._objective(best)
        if least_reward is not None:
            self.problem += self.reward >= least_reward
            value = -np.inf
        while (left_s := deadline - time.monotonic()) > 0:
            limit = {"time_limit_s": left_s if options.time_limit_s else None, "relative_gap": 0.0}
            relaxed = solve(self.problem, options.model_copy(update=limit))
            iterations += 1
            if relaxed.status == Status.INFEASIBLE:
                return MilpBid(best, relaxed, iterations)
            if relaxed.value is None:
                break
            bound = min(bound, np.inf if relaxed.bound is None else relaxed.bound)
            plans = self._read_plans()
            if (objective := self._objective(plans)) > value:
                best, value = plans, objective
            if bound < value - _REFUTED * max(1.0, abs(bound)):
                bound = np.inf
            if bound - value <= _CLOSED * max(1.0, abs(bound)) < np.inf:
                return MilpBid(best, SolveResult(Status.OPTIMAL, value, value), iterations)
            if bound - value <= options.relative_gap * abs(value if value > -np.inf else 0.0):
                break
            if not self._add_cuts():
                break
        if value == -np.inf:
            return MilpBid(best, SolveResult(Status.NO_SOLUTION), iterations)
        result = SolveResult(Status.FEASIBLE, value, bound if bound < np.inf else None)
        return MilpBid(best, result, iterations)

    def _add_shiftable(self, index: int) -> dict[int, Any]:
        shiftable, profile = self._home.shiftables[0, index], self._home.profiles_kwh[0, index]
        window, run = range(shiftable["earliest"], shiftable["latest"] + 1), shiftable["slots"]
        starts = {t: self._binary(f"start_{index}_{t}") for t in window}
        self.problem += pulp.lpSum(starts.values()) == 1
        for t, chosen in starts.items():
            self._earnings.append(float(self._signals[t : t + run] @ profile[:run]) * chosen)
            self._wear.append(float(shiftable["weight"] * (t - shiftable["start"]) ** 2) * chosen)
        return starts

    def _add_store(self, index: int) -> list[dict[int, Any]]:
        home, slots = self._home, self._home.n_slots
        store, kwh = home.stores[0, index], home.level_kwh[0, index].tolist()
        if store["kind"] == ABSENT:
            return []
        flows = [inflow(store, energy) for energy in kwh]
        running = [level for level in range(store["top"] + 1) if level != store["idle"]]
        chosen: list[dict[int, Any]] = []
        deviation: Any = 0.0
        for t in range(slots):
            levels = running if is_open(store, t, slots) else []
            on = {level: self._binary(f"level_{index}_{t}_{level}") for level in levels}
            chosen.append(on)
            if len(on) > 1:
                self.problem += pulp.lpSum(on.values()) <= 1
            energy_square = pulp.lpSum(kwh[level] ** 2 * x for level, x in on.items())
            self._energy_squares.append(energy_square)
            self._wear.append(float(store["power_weight"]) * energy_square)
            self._earnings += [float(self._signals[t]) * kwh[level] * x for level, x in on.items()]

            low, high = deviation_limits(store, home.original_states[0, index, t], t == slots - 1)
            after = self.problem.add_variable(f"deviation_{index}_{t}", low, high)
            flow = pulp.lpSum(flows[level] * x for level, x in on.items())
            usual = flows[home.original_levels[0, index, t]]
            self.problem += after == float(store["keep"]) * deviation + flow - usual
            deviation = after
            self._add_square(store["state_weight"], deviation)
        if store["shortfall_weight"]:
            shortfall = self.problem.add_variable(f"shortfall_{index}", 0)
            self.problem += shortfall + deviation >= 0
            self._add_square(store["shortfall_weight"], shortfall)
        if store["depth_weight"]:
            longest = float(1 + slots * (1 - store["keep"]))
            for name, sign in (("charge", 1), ("discharge", -1)):
                sizes = {level: sign * flows[level] for level in running if sign * flows[level] > 0}
                self._add_runs(f"{name}_{index}", chosen, sizes, longest, store["depth_weight"])
        return chosen

    def _add_runs(
        self,
        name: str,
        chosen: list[dict[int, Any]],
        sizes: dict[int, float],
        longest: float,
        weight: float,
    ) -> None:
        """A run in one direction grows while the battery goes that way, and else may drop to 0."""
        run: Any = 0.0
        for t, on in enumerate(chosen):
            step = pulp.lpSum(size * on[level] for level, size in sizes.items())
            stopped = 1 - pulp.lpSum(on[level] for level in sizes)
            after = self.problem.add_variable(f"run_{name}_{t}", 0)
            self.problem += after >= step
            self.problem += after >= run + step - longest * stopped
            run = after
            self._add_square(weight, run)

    def _add_square(self, weight: float, variable: Any) -> None:
        if weight:
            slack = self.problem.add_variable(f"square_{len(self._squares)}", 0)
            self._squares.append((float(weight), variable, slack))

    def _add_cuts(self) -> bool:
        """False if every slack is already true."""
        cuts, excess = [], []
        for weight, variable, slack in self._squares:
            point = variable.value() or 0.0
            cuts.append(slack - weight * point * (2 * variable - point))
            excess.append(weight * point**2 - (slack.value() or 0.0))
        if self._single_cut:
            cuts, excess = [pulp.lpSum(cuts)], [sum(excess)]
        violated = [cut for cut, amount in zip(cuts, excess, strict=True) if amount > _CLOSED]
        for cut in violated:
            self.problem += cut >= 0
        return bool(violated)

    def _read_plans(self) -> Plans:
        starts, levels = self._home.original.starts, self._home.original_levels.copy()
        for index, options in enumerate(self._starts):
            starts[0, index] = next(t for t, x in options.items() if x.value() > 0.5)
        for index, chosen in enumerate(self._levels):
            idle = self._home.stores["idle"][0, index]
            for t, on in enumerate(chosen):
                taken = (level for level, x in on.items() if (x.value() or 0.0) > 0.5)
                levels[0, index, t] = next(taken, idle)
        return Plans(starts, levels)

    def _objective(self, plans: Plans) -> float:
        """With the true discomfort. Minus infinity if the plan fails to break even."""
        load, discomfort = assess(self._home, plans)
        reward = load[0] @ self._signals - self._original_earnings
        if self._break_even and reward < discomfort[0] - TOLERANCE:
            return -np.inf
        kwh = np.take_along_axis(self._home.level_kwh, plans.levels, axis=-1)
        cost = self._weight * discomfort[0] + self._curvature * (kwh**2).sum()
        return float(self._reward_weight * reward - cost)

    def _binary(self, name: str) -> Any:
        return self.problem.add_variable(name, 0, 1, pulp.LpInteger)
