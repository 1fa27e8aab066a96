"""The rules: a Cournot market for load cuts.

Each household cuts `q` kWh, at most `max_cut_kwh`, and bears `discomfort · q²`. Every kWh is paid
one price, which falls in a straight line from the day's `top_price` to 0 as all cut their most.
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from dsm_envs import Batch, Layout, Mechanism, Part, Range, Settings, Transition

Amount = Annotated[float, Field(ge=1e-6, le=1e6)]


class CurtailmentSettings(Settings):
    max_cut_kwh: Amount = 2.0
    """The most that a household can cut."""
    top_price: Range[Amount] = (0.1, 1.0)
    """Per kWh, for the first that is cut. Drawn for each day."""
    discomfort: Range[Amount] = (0.02, 2.0)
    """Per kWh². Drawn for each household, evenly in the logarithm."""


@dataclass(frozen=True, eq=False)
class Market(Batch):
    """Arrays are `[copies, households]`, or `[copies, 1]` for what a market shares."""

    top_price: np.ndarray
    slope: np.ndarray
    """By how much each kWh lowers the price."""
    max_cut_kwh: np.ndarray
    discomfort: np.ndarray
    cut_kwh: np.ndarray

    @classmethod
    def opening(cls, top_price: np.ndarray, discomfort: np.ndarray, max_cut_kwh: float) -> "Market":
        slope = top_price / (max_cut_kwh * discomfort.shape[1])
        limit_kwh = np.full(top_price.shape, max_cut_kwh)
        return cls(top_price, slope, limit_kwh, discomfort, np.zeros(discomfort.shape))

    def with_cuts(self, cut_kwh: np.ndarray) -> "Market":
        return replace(self, cut_kwh=cut_kwh)

    @property
    def price(self) -> np.ndarray:
        return self.top_price - self.slope * self.cut_kwh.sum(axis=1, keepdims=True)

    @property
    def welfare(self) -> np.ndarray:
        """`[copies]`: the area under the price line, less all discomfort."""
        mean_worth = (self.top_price + self.price) / 2
        return (mean_worth * self.cut_kwh - self.discomfort * self.cut_kwh**2).sum(axis=1)


class Curtailment(Mechanism[CurtailmentSettings, Market]):
    """An episode is one sealed round. The action runs from -1, no cut, to 1, the most."""

    settings_type = CurtailmentSettings
    action_size = 1

    def __init__(self, settings: CurtailmentSettings) -> None:
        super().__init__(settings)
        self.observation_layout = Layout(Part("top_price"), Part("discomfort"))
        self.state_layout = Layout(Part("top_price"), Part("discomfort", self.n_households))

    def draw(self, rng: np.random.Generator, copies: int) -> Market:
        top_price = rng.uniform(*self.settings.top_price, (copies, 1))
        logs = rng.uniform(*np.log(self.settings.discomfort), (copies, self.n_households))
        return Market.opening(top_price, np.exp(logs), self.settings.max_cut_kwh)

    def observe(self, state: Market) -> np.ndarray:
        parts = {name: values[..., None] for name, values in self._scaled(state).items()}
        return self.observation_layout.pack(state.cut_kwh.shape, parts)

    def global_view(self, state: Market) -> np.ndarray:
        return self.state_layout.pack((len(state),), self._scaled(state))

    def step(self, state: Market, actions: np.ndarray) -> Transition[Market]:
        cut_kwh = (actions[..., 0] + 1) / 2 * state.max_cut_kwh
        after = state.with_cuts(cut_kwh)
        parts = {"payment": after.price * cut_kwh, "discomfort": -state.discomfort * cut_kwh**2}
        return Transition(
            after,
            reward_parts=parts,
            terminated=np.ones(len(state), dtype=bool),
            truncated=np.zeros(len(state), dtype=bool),
            shielded=np.zeros(cut_kwh.shape, dtype=bool),
            details={"cut_kwh": cut_kwh},
        )

    def status_quo(self, state: Market) -> np.ndarray:
        return np.full((*state.cut_kwh.shape, 1), -1.0)

    def system_figures(self, state: Market) -> dict[str, np.ndarray]:
        return {"welfare": state.welfare, "price": state.price[:, 0]}

    def describe(self, state: Market) -> str:
        return f"cuts of {state.cut_kwh[0].round(2)} kWh, at {state.price[0, 0]:.3f} per kWh"

    def plot(self, state: Market, figure: Figure) -> None:
        axes = figure.subplots()
        axes.bar(range(self.n_households), state.cut_kwh[0])
        axes.set(xlabel="household", ylabel="cut (kWh)", ylim=(0, self.settings.max_cut_kwh))

    def _scaled(self, state: Market) -> dict[str, np.ndarray]:
        return {
            "top_price": _within(state.top_price, self.settings.top_price),
            "discomfort": _within(state.discomfort, self.settings.discomfort),
        }


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """From -1 at the lower limit to 1 at the upper, evenly in the logarithm."""
    low, high = np.log(limits)
    return (2 * np.log(values) - low - high) / ((high - low) or 1.0)
