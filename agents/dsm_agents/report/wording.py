"""What the page says of a scenario's game, days and config."""

from typing import Any

from dsm_agents.evaluation.wording import game_in_words
from dsm_agents.report.scenarios import Scenario

_MAX_LIST_CHARACTERS = 400
_ENTRIES_KEPT = 2


def game_sentence(scenario: Scenario) -> str:
    """The game with its changed settings, the rivals and the wrappers."""
    run = scenario.naming_run
    arrangements = dict.fromkeys(str(each.config.get("arrangement")) for each in scenario.runs)
    has_rivals = run.is_solo and run.env.get("n_households") != 1
    seat = run.config.get("learner")
    game = game_in_words(
        run.game,
        run.results.settings if run.results else {},
        " and ".join(arrangements),
        (run.rivals or "its usual rivals") if has_rivals else None,
        seat if isinstance(seat, int) else 0,
    )
    users: dict[str, list[str]] = {}
    for learner in scenario.learners:
        users.setdefault(wrappers_in_words(learner.runs[0].config), []).append(learner.name)
    uses = [w + (f" ({', '.join(names)})" if len(users) > 1 else "") for w, names in users.items()]
    return f"{game}. Wrappers: {'; '.join(uses)}."


def wrappers_in_words(config: dict[str, Any]) -> str:
    wrap = config.get("wrap")
    return " + ".join(map(str, wrap if isinstance(wrap, dict | list) else ())) or "none"


def validation_sentence(env: dict[str, Any]) -> str:
    """How far the validation days of a game with these settings can be trusted."""
    if env.get("instance"):
        return "Every episode is the given instance, in training, validation and testing alike."
    if env.get("hold_out_validation"):
        return "Validation days are held out: they are neither trained on nor test days."
    return (
        "Validation days are never test days. But like every -v0 game, this one does not hold "
        "them out of training, so those of a series may have been trained on. That flatters a "
        "learner that memorises."
    )


def abridged(data: Any) -> Any:
    """With each long list, such as one of households, cut to its first entries."""
    if isinstance(data, dict):
        return {key: abridged(value) for key, value in data.items()}
    if not isinstance(data, list):
        return data
    if len(data) <= _ENTRIES_KEPT or len(repr(data)) <= _MAX_LIST_CHARACTERS:
        return [abridged(entry) for entry in data]
    more = f"… and {len(data) - _ENTRIES_KEPT:,} more, in the run's folder"
    return [*map(abridged, data[:_ENTRIES_KEPT]), more]
