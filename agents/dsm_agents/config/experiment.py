"""The config format."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from dsm_agents.config.hyperparameters import ALGORITHMS, TrainSettings
from dsm_agents.config.pretrained import is_pretrained
from dsm_agents.config.trackers import Trackers
from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import ByHousehold, Predictor, StatePolicy
from dsm_envs.core.registry import (
    find_game,
    find_mechanism,
    game_settings,
    make_mechanism,
    named_wrappers,
    wrapped,
)
from dsm_envs.core.settings import (
    Count,
    Model,
    Seed,
    Settings,
    Split,
    Whole,
)
from dsm_envs.core.sources import Source
from dsm_envs.support.errors import InputError, shortened

UNSTORED_RIVALS = "(a policy)"
"""What a run's config holds for rivals that were given as a Python object."""


def _name_or_policy(rivals: Any) -> Any:
    if isinstance(rivals, os.PathLike):
        return os.fspath(Path(rivals).absolute())
    if (
        rivals is None
        or callable(rivals)
        or isinstance(rivals, str | Predictor | StatePolicy | ByHousehold)
    ):
        return rivals
    raise ValueError(f"give a baseline's name, a run folder or a policy, not {shortened(rivals)}")


class EvaluationSettings(Model):
    episodes: Annotated[Count, Field(ge=2, le=1_000_000)] = 1000
    """A dated series gives each test day once, and at most this many."""
    baselines: tuple[str, ...] | None = None
    """Only these, beside the two that define the score. By default all."""
    seed: Seed = 0
    exploitability: bool | None = None
    """By default only in self-play of a game whose regret misleads, with no deviator trained."""
    redrawn_episodes: Annotated[Count, Field(ge=2)] = 400
    """On how many of the episodes what a household cannot see is drawn again."""
    deviator_episodes: Count = 24_576
    """How many a deviator is trained on."""


class Config(Model):
    """One experiment."""

    format_version: Literal[1] = 1
    mechanism: str
    """A game's id, or a mechanism's name for its version 0."""
    description: str = ""
    arrangement: Literal["solo", "self_play", "independent"] = "solo"
    """One learner among fixed rivals, one policy for all, or a policy for each of `groups`."""
    rivals: Annotated[Any, BeforeValidator(_name_or_policy)] = None
    """In `solo`: a baseline's name, a run folder or a policy. By default the game's own."""
    learner: Whole = 0
    """In `solo`: the household that learns."""
    groups: Count | tuple[tuple[Annotated[int, Field(ge=0)], ...], ...] | None = None
    """In `independent`: how many, or each one's households. By default every household is one."""
    seed: Seed = 0
    """Of training."""
    env: dict[str, Any] = Field(default_factory=dict)
    """The mechanism's settings."""
    wrap: Annotated[dict[str, dict[str, Any] | None], BeforeValidator(named_wrappers)] = Field(
        default_factory=dict
    )
    """The wrappers through which the learner plays, innermost first, with their options."""
    train: TrainSettings = TrainSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    trackers: Trackers = Field(default_factory=dict)
    """Names, alone or with their options. TensorBoard is always on."""

    _rules_type: type[AnyMechanism] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, arrangement in (("rivals", "solo"), ("groups", "independent")):
            if getattr(self, name) is not None and self.arrangement != arrangement:
                raise ValueError(
                    f"{name}: {self.arrangement} has none. Set arrangement to '{arrangement}'"
                )
        if self.learner and self.arrangement != "solo":
            raise ValueError(f"learner: in {self.arrangement} all learn. Leave it out")
        return self

    @property
    def scored_as(self) -> Arrangement:
        """Where every household learns, the system's objective is scored."""
        return "solo" if self.arrangement == "solo" else "self_play"

    def learning_households(self) -> list[list[int]]:
        """The households of each policy that learns."""
        count = self.settings().n_households
        everyone = list(range(count))
        if self.learner >= count:
            raise InputError(
                f"learner: there is no household {self.learner}. Choose from 0 to {count - 1}."
            )
        if self.arrangement != "independent":
            return [[self.learner] if self.arrangement == "solo" else everyone]
        if isinstance(self.groups, tuple):
            groups = [sorted(group) for group in self.groups]
        else:
            wanted = min(self.groups or count, count + 1)
            groups = [
                everyone[count * group // wanted : count * (group + 1) // wanted]
                for group in range(wanted)
            ]
        if not all(groups) or sorted(home for group in groups for home in group) != everyone:
            raise InputError(
                f"groups: each of the households 0 to {count - 1} must be in exactly one group, "
                "and no group may be empty. Change groups or n_households."
            )
        return groups

    def make_mechanism(self, split: Split) -> AnyMechanism:
        if self._rules_type is None:
            return make_mechanism(self.mechanism, wrap=self.wrap, **{**self.env, "split": split})
        rules = self._rules_type(self.settings().model_copy(update={"split": split}))
        rules.game = find_game(self.mechanism)
        return wrapped(find_mechanism(self.mechanism), rules, self.wrap)

    def settings(self) -> Settings:
        return game_settings(self.mechanism, self.env)

    def sources(self) -> dict[str, Source]:
        """The users' series in play, by setting."""
        return {name: value for name, value in self.settings() if isinstance(value, Source)}

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default written out, so that later defaults cannot change it."""
        env = self.settings().model_dump(mode="json", exclude={"split"})
        wrappers = find_mechanism(self.mechanism).checked_wrappers(self.wrap)
        wrap = {name: options.model_dump(mode="json") for name, options in wrappers.items()}
        unused = set(ALGORITHMS) - {self.train.algorithm}
        rest = self.model_dump(
            mode="json", exclude={"env": True, "rivals": True, "wrap": True, "train": unused}
        )
        rivals = self.rivals if isinstance(self.rivals, str | None) else UNSTORED_RIVALS
        if is_run_path(rivals):
            rivals = os.fspath(Path(str(rivals)).expanduser().resolve())
        if (start := self.train.start_from) and not is_pretrained(start):
            rest["train"]["start_from"] = os.fspath(Path(start).expanduser().resolve())
        resolved = {**rest, "rivals": rivals, "env": env, "wrap": wrap}
        return {name: resolved[name] for name in type(self).model_fields}


def is_run_path(rivals: object) -> bool:
    """A plain name is a baseline's, so a folder of such a name is written `./name`."""
    is_name = rivals == UNSTORED_RIVALS or is_pretrained(rivals)
    return isinstance(rivals, str) and not (is_name or rivals.isidentifier())


def settings_type_of(mechanism: str) -> type[Settings]:
    return find_mechanism(mechanism).rules_type().settings_type
