"""Which of the two equilibria a policy's play is nearer."""

from collections.abc import Mapping, Sequence

import numpy as np

from dsm_baselines.rebate_game.games import EventGames
from dsm_envs.rebate_game.responses import respond
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats

_SAME_KWH = 1e-9
_NAMES = ("equilibrium_from_none", "equilibrium_from_all")


def nearest_equilibria(
    games: EventGames,
    days: Sequence[RebateState],
    played: Mapping[str, Sequence[RebateState]],
    seats: slice,
) -> list[str]:
    """`played` holds each policy's final states on `days`, and `seats` the households it played."""
    settled, ends = [], []
    for state in days:
        events = state.events.pick(state.called)
        found = games.equilibria(events)
        both = respond(games.settings, events, games.levels[[found.from_none, found.from_all]])
        settled.append(found.settled)
        ends.append(np.stack([both.moved_kwh, both.discharged_kwh], axis=-1)[:, :, seats])
    both_settle, equilibria_kwh = np.concatenate(settled), np.concatenate(ends, axis=1)
    distinct = both_settle & (_apart_kwh(*equilibria_kwh) > _SAME_KWH)
    sentences = [
        f"The two equilibria differ for the scored households in {distinct.mean():.0%} of "
        f"{len(distinct):,} events. In {np.sum(~both_settle):,}, best responses from one start or "
        "both do not settle, and that baseline plays their last profile."
    ]
    for name, states in played.items():
        if not distinct.any():
            sentences.append(f"Nearest equilibrium of {name}: no event has two to choose from.")
            continue
        ledgers = [state.ledger.pick(state.called) for state in states]
        own_kwh = np.concatenate([np.stack([e.moved_kwh, e.discharged_kwh], -1) for e in ledgers])
        distances = _apart_kwh(equilibria_kwh, own_kwh[:, seats])[:, distinct]
        near, far = np.argsort(distances.mean(axis=1), kind="stable")
        sentences.append(
            f"Nearest equilibrium of {name}: {_NAMES[near]}. Where the two differ, a household is "
            f"{distances[near].mean():.2f} kWh from it and {distances[far].mean():.2f} kWh from "
            f"the other, and it is the nearer in {np.mean(distances[near] < distances[far]):.0%} "
            "of events."
        )
    return sentences


def _apart_kwh(first: Floats, second: Floats) -> Floats:
    """Moved and discharged energy, as a mean over households."""
    return np.abs(first - second).sum(axis=-1).mean(axis=-1)
