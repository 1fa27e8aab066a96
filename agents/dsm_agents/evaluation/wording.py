"""A game, and what its brackets rest on, in a line of text each."""

from collections.abc import Mapping
from typing import Any

from dsm_agents.evaluation.measures import Exploitability
from dsm_envs.core.sources import Source
from dsm_envs.support.errors import shortened


def game_in_words(
    env_id: str, changes: Mapping[str, Any], arrangement: str, rivals: str | None, learner: int = 0
) -> str:
    settings = ", ".join(f"{key}={_brief(key, value)}" for key, value in changes.items())
    who = arrangement.replace("_", "-") + (f" as household {learner}" if learner else "")
    return f"{env_id}{settings and f' ({settings})'}, {who}{f' against {rivals}' if rivals else ''}"


def brackets_in_words(brackets: Mapping[str, Exploitability]) -> list[str]:
    if not brackets:
        return []
    ways: dict[str, list[str]] = {}
    for name, bracket in brackets.items():
        ways.setdefault(bracket.found_by, []).append(name)
    found_by = "; ".join(
        way + (f" ({', '.join(names)})" if len(ways) > 1 else "") for way, names in ways.items()
    )
    first = next(iter(brackets.values()))
    if first.at_most is None:
        most = "No upper end is known"
    elif any(bracket.at_most_is_estimate for bracket in brackets.values()):
        most = "The upper end is an estimate, since its search is not exact"
    else:
        most = "The upper end is proven, in expectation"
    span = "over an episode" if first.scope == "episode" else "in one round"
    crossed = [
        n for n, b in brackets.items() if b.at_most and b.at_least.mean > b.at_most.mean + 1e-9
    ]
    if crossed:
        most += f". Both ends are sampled, and cross for {', '.join(crossed)}: play more episodes"
    return [
        f"Exploitability: what a household would gain {span} by deviating, knowing only what it "
        f"observes. The lower end is from {found_by}. {most}."
    ]


def _brief(key: str, value: Any) -> str:
    if key == "households" and not isinstance(value, str):
        return f"{len(value)} listed"
    if key == "instance":
        return "given"
    if isinstance(value, Mapping) and not value.keys() - Source.model_fields.keys():
        return str(value.get("path", "a table")).replace("\\", "/").rpartition("/")[2]
    return value if isinstance(value, str) else shortened(value, 40)
