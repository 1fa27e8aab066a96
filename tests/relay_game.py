"""A small mechanism from outside the package, with all that the auctions lack: turns, rounds
with state, households that drop out, episodes of unequal length, and a round limit.

Households fill a shared pot. Each is paid an equal share of every contribution, pays the square
of its own times its cost, and drops out for good by contributing nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

import dsm_envs
from dsm_baselines import Baseline, Baselines, Yardstick
from dsm_baselines.core.protocol import Rule, own_payoff, system_figure
from dsm_envs.core.policy import StatusQuo
from dsm_envs.core.settings import Model


class RelaySettings(dsm_envs.Settings):
    in_turn: bool = True
    max_steps: int = 12


@dataclass(frozen=True, eq=False)
class RelayState(dsm_envs.Batch):
    cost: np.ndarray
    active: np.ndarray
    turn: np.ndarray
    steps: np.ndarray
    pot: np.ndarray
    welfare: np.ndarray


class Relay(dsm_envs.Mechanism):
    settings_type = RelaySettings
    action_size = 1
    observation_layout = dsm_envs.Layout(dsm_envs.Part("cost"), dsm_envs.Part("pot"))
    state_layout = dsm_envs.Layout(dsm_envs.Part("pot"), dsm_envs.Part("steps"))

    def __init__(self, settings):
        super().__init__(settings)
        self.in_turn = settings.in_turn

    def draw(self, rng, copies):
        shape, zeros = (copies, self.n_households), np.zeros(copies)
        turn = rng.integers(self.n_households, size=copies)
        return RelayState(
            rng.uniform(0.1, 1, shape), np.ones(shape, bool), turn, zeros, zeros, zeros
        )

    def observe(self, state):
        values = {"cost": state.cost[..., None], "pot": state.pot[:, None, None] / 10}
        return self.observation_layout.pack(state.cost.shape, values)

    def global_view(self, state):
        values = {"pot": state.pot[:, None] / 10, "steps": state.steps[:, None] / 10 - 1}
        return self.state_layout.pack((len(state),), values)

    def movers(self, state):
        on_turn = np.arange(self.n_households) == state.turn[:, None]
        return state.active & (on_turn | (not self.in_turn))

    def step(self, state, actions):
        given = np.maximum(actions[..., 0], 0.0)
        active = state.active & ~(self.movers(state) & (given == 0))
        wait = (np.arange(self.n_households) - state.turn[:, None] - 1) % self.n_households
        share = np.broadcast_to(given.mean(axis=1, keepdims=True), given.shape)
        parts = {"share": share, "effort": -state.cost * given**2}
        state = replace(
            state,
            active=active,
            turn=np.where(active, wait, self.n_households).argmin(axis=1),
            steps=state.steps + 1,
            pot=state.pot + given.sum(axis=1),
            welfare=state.welfare + sum(parts.values()).sum(axis=1),
        )
        terminated = ~active.any(axis=1)
        truncated = ~terminated & (state.steps >= self.settings.max_steps)
        details = {"given": given}
        return dsm_envs.Transition(
            state, parts, terminated, truncated, actions[..., 0] < 0, details
        )

    def status_quo(self, state):
        return np.zeros((*state.cost.shape, 1))

    def system_figures(self, state):
        return {"welfare": state.welfare}

    def describe(self, state):
        return f"pot {state.pot[0]:.2f} after {state.steps[0]:.0f} steps"

    def plot(self, state, figure):
        figure.subplots().bar(["pot", "steps"], [state.pot[0], state.steps[0]])


class HalvesOptions(Model):
    bonus: float = 0.0


class Halves(dsm_envs.Wrapper):
    """A contribution is sent as two numbers, whose mean counts, and earns a bonus."""

    options_type = HalvesOptions

    def __init__(self, inner, options):
        super().__init__(inner, options)
        self.action_size = 2

    def translate(self, state, seats, actions):
        return actions.mean(axis=1, keepdims=True)

    def status_quo(self, state):
        return np.zeros((*state.cost.shape, 2))

    def shape(self, state, transition):
        bonus = self.options.bonus * transition.details["given"]
        return replace(transition, reward_parts={**transition.reward_parts, "bonus": bonus})


class RelayInstance(Model):
    cost: float


class RelayBaselines(Baselines):
    instance_type = RelayInstance
    regret_kind = "exact, for one step"

    def _best(self, state):
        return np.minimum(1 / (2 * self.mechanism.n_households * state.cost), 1.0)

    def baselines(self, arrangement):
        best = Rule(lambda state, seats: self._best(state)[seats][:, None])
        return {
            "idle": Baseline("", StatusQuo(self.mechanism)),
            "best_response": Baseline("", best),
        }

    def yardstick(self, arrangement):
        if arrangement == "solo":
            return Yardstick("payoff", own_payoff, False, "idle", "best_response")
        return Yardstick("welfare", system_figure("welfare"), False, "idle", "best_response")

    def regret(self, state, actions, transition):
        def gain(given):
            return given / self.mechanism.n_households - state.cost * given**2

        regret = gain(self._best(state)) - gain(transition.details["given"])
        return regret * self.mechanism.movers(state)

    def plot_comparison(self, figure, final_states):
        figure.subplots().bar(list(final_states), [s.pot.mean() for s in final_states.values()])

    @classmethod
    def draw_instance(cls, rng):
        return {"cost": rng.uniform(0.5, 1)}

    @classmethod
    def solve(cls, instance, options):
        return {"contribution": min(1.0, 1 / (2 * instance.cost))}


dsm_envs.register(
    dsm_envs.MechanismSpec(
        name="relay",
        env_id="test/Relay-v0",
        summary="Fill a shared pot",
        rules="relay_game:Relay",
        baselines="relay_game:RelayBaselines",
        policies=("idle", "best_response"),
        wrappers={"halves": "relay_game:Halves"},
    )
)
