"""Refuses learners that would exhaust the memory, before any is made."""

from itertools import pairwise

from dsm_agents.config.hyperparameters import PPOSettings, TrainSettings
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.settings import MAX_MEMORY_BYTES
from dsm_envs.support.errors import InputError

# A weight comes with its gradient, the optimiser's two moments and perhaps a target's copy.
_NUMBERS_PER_WEIGHT = 5
_NUMBERS_PER_ACTIVATION = 3


def check_memory(train: TrainSettings, mechanism: AnyMechanism, rows: int, policies: int) -> None:
    """`rows` are those of all policies together."""
    chosen, seen, entries = train.chosen, mechanism.observation_layout.size, mechanism.action_size
    if isinstance(chosen, PPOSettings):
        buffer_field, held_steps, critics = "n_steps", rows * chosen.n_steps, 1
        batch = min(chosen.batch_size, held_steps)
    else:
        buffer_field, held_steps = "buffer_size", policies * min(chosen.buffer_size, train.steps)
        batch, critics = chosen.batch_size, chosen.n_critics
    networks = [train.hidden, *[train.critic_hidden or train.hidden] * critics]
    weights = sum(a * b for widths in networks for a, b in pairwise([seen, *widths]))
    passes = max(batch, rows // policies) // train.tries
    units = sum(map(sum, networks)) * (entries if train.network == "shared" else 1)
    numbers = {
        f"{train.algorithm}.{buffer_field}": held_steps * (2 * seen + entries),
        "hidden": policies * weights * _NUMBERS_PER_WEIGHT
        + passes * units * _NUMBERS_PER_ACTIVATION,
    }
    if (size_bytes := 4 * sum(numbers.values())) > MAX_MEMORY_BYTES:
        raise InputError(
            f"train.{max(numbers, key=numbers.__getitem__)}: the learners would take about "
            f"{size_bytes >> 30:,} GB, and the limit is {MAX_MEMORY_BYTES >> 30}. Lower it, "
            "batch_size or copies."
        )
