"""The tables of an environment's page, from the live objects.

Meanings come from docstrings. A mechanism's file in `meanings/` holds the rest:

    variants     settings that bring other parts of the observation, or other baselines
    observation  the meaning of every part. Parts that share a row are joined by ", "
    settings     the meaning of each setting that has no docstring, or whose docstring does not fit

A part or a setting that is missing there, or that the code no longer has, is refused.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace
from typing import Any

import dsm_envs
from dsm_agents import config_names, load_config
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.registry import find_mechanism
from dsm_envs.support.documents import read_yaml

from . import fields
from .markdown import names, number, own_docstring, table

MEANINGS = {path.stem: read_yaml(path) for path in Path(__file__).with_name("meanings").iterdir()}

_DEFAULTS = "the defaults"
_ARRANGEMENTS = {"solo": "solo", "self_play": "self-play"}


@cache
def variants(name: str) -> dict[str, dsm_envs.Mechanism]:
    """By label: the first game, the other games, and the first with other settings."""
    first, *others = [game.env_id for game in find_mechanism(name).games]
    made = {_DEFAULTS: dsm_envs.make_mechanism(first)}
    made |= {f"`{game}`": dsm_envs.make_mechanism(game) for game in others}
    for changes in MEANINGS[name].get("variants", ()):
        made[_as_settings(changes)] = dsm_envs.make_mechanism(first, **changes)
    return made


def _as_settings(changes: Mapping[str, Any]) -> str:
    return names(f"{key}: {fields.as_written(value)}" for key, value in changes.items())


def _other_ids(name: str) -> str:
    """How each id differs from the first game, whose defaults the table has."""
    spec = find_mechanism(name)
    first, own = spec.games[0], spec.rules_type().settings_type()
    defaults = {game.env_id: game.defaults for game in spec.games[1:]}
    if spec.env_id != first.env_id:
        defaults[spec.env_id] = {}
    sentences = [f"These are the defaults of `{first.env_id}`."]
    for env_id, given in defaults.items():
        theirs = {key: given.get(key, getattr(own, key)) for key in first.defaults | given}
        changes = {k: v for k, v in theirs.items() if v != first.defaults.get(k, getattr(own, k))}
        sentences.append(f"`{env_id}` has {_as_settings(changes)}.")
    return " ".join(sentences)


def observation(name: str) -> str:
    parts, offered = {}, {}
    for label, mechanism in variants(name).items():
        for part in mechanism.observation_layout.parts:
            parts.setdefault(part.name, part)
            offered.setdefault(part.name, []).append(label)
    groups = {tuple(key.split(", ")): text for key, text in MEANINGS[name]["observation"].items()}
    described = [part for group in groups for part in group]
    _require_same(name, "parts of the observation", described, parts)

    rows = []
    for group, meaning in groups.items():
        sizes = [number(parts[part].size) for part in group]
        boxes = [f"{number(parts[part].low)} to {number(parts[part].high)}" for part in group]
        whens = [_when(name, offered[part]) for part in group]
        rows.append([names(group), _each(sizes), _each(boxes), meaning, _each(whens)])
    default = variants(name)[_DEFAULTS]
    size, actions = default.observation_layout.size, default.action_size
    sizes = f"By default an observation has {size:,} entries, and an action {actions:,}."
    return f"{sizes}\n\n{table(['Part', 'Size', 'Range', 'Meaning', 'When'], rows)}"


def settings(name: str) -> str:
    spec = find_mechanism(name)
    model, given = spec.rules_type().settings_type, SimpleNamespace(**spec.games[0].defaults)
    rows, meanings = list(_setting_rows(model, given, "", {})), MEANINGS[name].get("settings", {})
    rows.sort(key=lambda row: row[0] in ("split", "test_from", "hold_out_validation"))
    needed = [path for path, _, _, meaning in rows if not meaning or path in meanings]
    _require_same(name, "settings without a docstring", meanings, needed)
    cells = [
        [f"`{path}`", default, allowed, meanings.get(path, meaning)]
        for path, default, allowed, meaning in rows
    ]
    configs = [config for config in config_names() if _mechanism_of(config) == name]
    return "\n\n".join(
        [
            f"{_other_ids(name)} {own_docstring(model)}".strip(),
            table(["Setting", "Default", "Values", "Meaning"], cells),
            f"[Configs](training.md): {names(configs)}.",
        ]
    )


def wrappers(name: str) -> str:
    rows = []
    for wrap, path in find_mechanism(name).wrappers.items():
        wrapper = resolve_name(path)
        options = [
            f"`{key}` ({default}{allowed and '; ' + allowed}){meaning and ': ' + meaning}"
            for key, default, allowed, meaning in _setting_rows(wrapper.options_type, None, "", {})
        ]
        rows.append([f"`{wrap}`", own_docstring(wrapper), "<br>".join(options)])
    header = ["[`wrap`](architecture.md#wrappers)", "Effect", "Options"]
    return table(header, rows) if rows else "This environment has no wrappers."


def baselines(name: str) -> str:
    offered, scores = {}, {}
    for label, mechanism in variants(name).items():
        toolkit = baselines_of(mechanism)
        for arrangement, who in _ARRANGEMENTS.items():
            for key, baseline in toolkit.baselines(arrangement).items():
                plays = _label(baseline) + baseline.description
                offered.setdefault((key, plays), {}).setdefault(who, []).append(label)
            stick = toolkit.game_yardstick(arrangement)
            rivals = f"`{stick.rivals or stick.status_quo}`" if arrangement == "solo" else ""
            row = (who, f"`{stick.quantity}`", f"`{stick.status_quo}`", f"`{stick.reference}`")
            scores.setdefault((*row, rivals), []).append(label)
    listed = find_mechanism(name).policies
    _require_same(name, "baselines that the variants offer", {key for key, _ in offered}, listed)

    rows = [
        [f"`{key}`", _sentence(plays), _who_and_when(name, offered[key, plays])]
        for key, plays in sorted(offered, key=lambda row: listed.index(row[0]))
    ]
    yardsticks = [
        [", ".join(filter(None, [who, "" if _DEFAULTS in labels else _when(name, labels)])), *rest]
        for (who, *rest), labels in scores.items()
    ]
    header = ["[Arrangement](measures.md)", "Scored", "Score 0", "Score 1", "Rivals"]
    return f"{table(['Policy', 'Plays', 'When'], rows)}\n\n{table(header, yardsticks)}"


def _setting_rows(
    model: type[dsm_envs.Model], given: Any, prefix: str, shown: dict[type, str]
) -> Iterator[tuple[str, str, str, str]]:
    """Path, default, values and meaning. The keys of a nested model are listed once."""
    for key, field in model.model_fields.items():
        own = None if field.is_required() else field.get_default(call_default_factory=True)
        value, nested = getattr(given, key, own), fields.nested_model(field)
        meaning = field.description or (own_docstring(nested) if nested else "")
        allowed = f"keys as in `{shown[nested]}`" if nested in shown else fields.allowed(field)
        yield prefix + key, fields.default(field, value), allowed, meaning
        if nested and nested not in shown and key != "instance":  # instances.md has those
            shown[nested] = prefix + key
            yield from _setting_rows(nested, value, f"{prefix}{key}.", shown)


@cache
def _mechanism_of(config: str) -> str:
    return find_mechanism(load_config(config).mechanism).name


def _when(name: str, labels: Collection[str]) -> str:
    if _DEFAULTS not in labels:
        return "with " + " or ".join(labels)
    lacking = [label for label in variants(name) if label not in labels]
    return "not with " + " or ".join(lacking) if lacking else ""


def _who_and_when(name: str, labels: Mapping[str, list[str]]) -> str:
    whens = {who: _when(name, offered) for who, offered in labels.items()}
    if len(whens) == len(_ARRANGEMENTS) and len(set(whens.values())) == 1:
        return whens["solo"]
    return "; ".join(", ".join(filter(None, pair)) for pair in whens.items())


def _label(baseline: Any) -> str:
    return "A bound: " if baseline.is_bound else "Informed: " if baseline.is_informed else ""


def _sentence(text: str) -> str:
    first, _, rest = text.partition(" ")
    return f"`{first}` {rest}" if "_" in first else text[:1].upper() + text[1:]


def _each(cells: list[str]) -> str:
    return cells[0] if len(set(cells)) == 1 else "; ".join(cells)


def _require_same(name: str, what: str, described: Collection[str], real: Collection[str]) -> None:
    missing, stale = set(real) - set(described), set(described) - set(real)
    if missing or stale:
        raise LookupError(
            f"docs/generate/meanings/{name}.yaml: of the {what}, {sorted(missing)} are missing "
            f"and {sorted(stale)} are not in the code."
        )
