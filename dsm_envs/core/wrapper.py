"""Easier actions or shaped rewards, written once for every view."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from dsm_envs.core.actions import no_actions
from dsm_envs.core.choices import Choices
from dsm_envs.core.mechanism import AnyMechanism, Mechanism, SettingsT, StateT, Transition
from dsm_envs.core.settings import Model, Split
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Wrapper(Mechanism[SettingsT, StateT]):
    """Changes what a learner sees, sends or is paid, and nothing of the rules.

    Override `translate` (with `action_size` and `status_quo`), `shape`, or `observe` (with
    `observation_layout`). Baselines play the unwrapped rules beside a wrapped learner, and
    every reported figure comes from the unwrapped rules.
    """

    options_type: ClassVar[type[Model]] = Model
    translates_alike: ClassVar[bool] = False
    """`translate` reads nothing that changes within an episode. A subclass must say so anew."""

    def __init__(self, inner: Mechanism[SettingsT, StateT], options: Any) -> None:
        super().__init__(inner.settings)
        self.inner, self.options = inner, options
        self.observation_layout, self.state_layout = inner.observation_layout, inner.state_layout
        self.action_size, self.in_turn = inner.action_size, inner.in_turn
        self.calendar_episodes, self.notes = inner.calendar_episodes, inner.notes
        self.translates = inner.translates or type(self).translate is not Wrapper.translate
        self.game, self.playable_dates = inner.game, inner.playable_dates
        if type(self).translate is Wrapper.translate:
            self.action_levels, self.choices = inner.action_levels, inner.choices
        elif inner.choices:
            raise InputError(f"wrap: {type(self).__name__} needs a box. Put 'discrete' after it.")

    def translate(self, state: StateT, seats: Bools, actions: Floats) -> Floats:
        """From `[seats, action_size]` to the inner mechanism's actions."""
        return actions

    def shape(self, state: StateT, transition: Transition[StateT]) -> Transition[StateT]:
        """The transition from `state`, with other `reward_parts`."""
        return transition

    @property
    def unwrapped(self) -> Mechanism[SettingsT, StateT]:
        return self.inner.unwrapped

    def lower(self, state: StateT, seats: Bools, actions: Floats) -> Floats:
        translated = self.translate(state, seats, np.clip(actions, -1.0, 1.0))
        return self.inner.lower(state, seats, translated)

    def shaped(self, state: StateT, transition: Transition[StateT]) -> Transition[StateT]:
        return self.shape(state, self.inner.shaped(state, transition))

    def step(self, state: StateT, actions: Floats) -> Transition[StateT]:
        movers, lowered = self.movers(state), no_actions(self.unwrapped, len(state))
        lowered[movers] = self.lower(state, movers, actions[movers]).astype(np.float32)
        return self.shaped(state, self.unwrapped.step(state, lowered))

    def draw(self, rng: np.random.Generator, copies: int) -> StateT:
        return self.inner.draw(rng, copies)

    def draw_calendar(self, rng: np.random.Generator) -> StateT:
        return self.inner.draw_calendar(rng)

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> StateT:
        return self.inner.draw_on(rng, dates)

    def dates_of(self, state: StateT) -> Ints | None:
        return self.inner.dates_of(state)

    def redraw_future(self, rng: np.random.Generator, state: StateT) -> StateT:
        return self.inner.redraw_future(rng, state)

    def on_split(self, split: Split) -> Self:
        inner = self.inner.on_split(split)
        return self if inner is self.inner else type(self)(inner, self.options)

    def observe(self, state: StateT) -> Floats:
        return self.inner.observe(state)

    def observe_seats(self, state: StateT, copies: Ints, households: Ints) -> Floats:
        if type(self).observe is Wrapper.observe:
            return self.inner.observe_seats(state, copies, households)
        return super().observe_seats(state, copies, households)

    def global_view(self, state: StateT) -> Floats:
        return self.inner.global_view(state)

    def movers(self, state: StateT) -> Bools:
        return self.inner.movers(state)

    def status_quo(self, state: StateT) -> Floats:
        return self.inner.status_quo(state)

    def system_figures(self, state: StateT) -> dict[str, Floats]:
        return self.inner.system_figures(state)

    def describe(self, state: StateT) -> str:
        return self.inner.describe(state)

    def plot(self, state: StateT, figure: "Figure") -> None:
        self.inner.plot(state, figure)


class Discrete(Wrapper[Any, Any]):
    """A discrete action space, for learners such as DQN."""

    def __init__(self, inner: AnyMechanism, options: Any) -> None:
        super().__init__(inner, options)
        if inner.action_levels is None:
            raise InputError(
                "wrap: these actions are not discrete by nature. Leave 'discrete' out."
            )
        self.choices = Choices(inner.action_levels)


Layers = list[tuple[type[Wrapper[Any, Any]], Any]]
"""Wrappers' classes and options, innermost first."""


def layers_of(view: AnyMechanism) -> Layers:
    return [*layers_of(view.inner), (type(view), view.options)] if isinstance(view, Wrapper) else []


def behind(market: AnyMechanism, layers: Layers) -> AnyMechanism:
    """The rules of `market` under these wrappers, in place of its own."""
    if layers_of(market) == layers:
        return market
    view = market.unwrapped
    for wrapper, options in layers:
        view = wrapper(view, options)
    return view
