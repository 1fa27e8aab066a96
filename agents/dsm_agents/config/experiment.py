"""The config format."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsm_agents.config.hyperparameters import ALGORITHMS, TrainSettings
from dsm_agents.config.trackers import Trackers
from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.registry import find_mechanism, make_mechanism
from dsm_envs.core.settings import (
    Count,
    Model,
    Seed,
    Settings,
)
from dsm_envs.core.sources import Source
from dsm_envs.support.errors import InputError


class EvaluationSettings(Model):
    episodes: Annotated[Count, Field(ge=2, le=1_000_000)] = 1000
    """A dated series gives each test day once, and at most this many."""
    baselines: tuple[str, ...] | None = None
    """Only these, beside the two that define the score. By default all."""
    seed: Seed = 0


class Config(Model):
    """One experiment."""

    format_version: Literal[1] = 1
    mechanism: str
    description: str = ""
    arrangement: Literal["solo", "self_play", "independent"] = "solo"
    """One learner among fixed rivals, one policy for all, or a policy for each of `groups`."""
    rivals: str | None = None
    """In `solo`: a baseline's name or a run folder. By default the mechanism's usual rivals."""
    groups: Count | tuple[tuple[Annotated[int, Field(ge=0)], ...], ...] | None = None
    """In `independent`: how many, or each one's households. By default every household is one."""
    seed: Seed = 0
    """Of training."""
    env: dict[str, Any] = Field(default_factory=dict)
    """The mechanism's settings."""
    wrap: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """The wrappers through which the learner plays, innermost first, with their options."""
    train: TrainSettings = TrainSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    trackers: Trackers = Field(default_factory=dict)
    """Names, alone or with their options. TensorBoard is always on."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, arrangement in (("rivals", "solo"), ("groups", "independent")):
            if getattr(self, name) is not None and self.arrangement != arrangement:
                raise ValueError(
                    f"{name}: {self.arrangement} has none. Set arrangement to '{arrangement}'"
                )
        return self

    @property
    def scored_as(self) -> Arrangement:
        """Where every household learns, the system's objective is scored."""
        return "solo" if self.arrangement == "solo" else "self_play"

    def learning_households(self) -> list[list[int]]:
        """The households of each policy that learns."""
        count = self.settings().n_households
        everyone = list(range(count))
        if self.arrangement != "independent":
            return [[0] if self.arrangement == "solo" else everyone]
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

    def make_mechanism(self, split: Literal["train", "test"]) -> AnyMechanism:
        return make_mechanism(self.mechanism, wrap=self.wrap, **{**self.env, "split": split})

    def settings(self) -> Settings:
        return settings_type_of(self.mechanism).checked(self.env, f"{self.mechanism} settings")

    def sources(self) -> dict[str, Source]:
        """The users' series in play, by setting."""
        return {name: value for name, value in self.settings() if isinstance(value, Source)}

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default written out, so that later defaults cannot change it."""
        env = self.settings().model_dump(mode="json", exclude={"split"})
        wrappers = find_mechanism(self.mechanism).checked_wrappers(self.wrap)
        wrap = {name: options.model_dump(mode="json") for name, options in wrappers.items()}
        unused = set(ALGORITHMS) - {self.train.algorithm}
        rest = self.model_dump(mode="json", exclude={"env": True, "train": unused})
        if self.rivals and is_run_path(self.rivals):
            rest["rivals"] = os.fspath(Path(self.rivals).expanduser().resolve())
        return {**rest, "env": env, "wrap": wrap}


def is_run_path(rivals: str) -> bool:
    """A plain name is a baseline's, so a folder of such a name is written `./name`."""
    return not rivals.isidentifier()


def settings_type_of(mechanism: str) -> type[Settings]:
    return find_mechanism(mechanism).rules_type().settings_type
