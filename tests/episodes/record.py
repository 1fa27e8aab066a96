"""Records one episode of each environment as text, so that a change in the rules shows in review.

After a deliberate change: python tests/episodes/record.py [NAME ...]
An episode keeps the settings on its `settings:` line. Edit that line to record with others.
"""

import json
import sys
import textwrap
from pathlib import Path

import numpy as np

import dsm_envs

FOLDER = Path(__file__).parent
SHIPPED = [spec.name for spec in dsm_envs.mechanisms() if spec.rules.startswith("dsm_envs.")]
DECIMALS, SEED, FIRST_SETTINGS = 3, 1, {"n_households": 2}


def path_of(name):
    return FOLDER / f"{name}.txt"


def settings_of(text):
    line = next(line for line in text.splitlines() if line.startswith("settings:"))
    return json.loads(line.removeprefix("settings:"))


def episode_text(name, settings):
    env, rng = dsm_envs.parallel_env(name, **settings), np.random.default_rng(SEED + 1)
    lines = [
        f"# Seed {SEED}, random actions. To record again: python tests/episodes/record.py {name}",
        f"settings: {json.dumps(settings)}",
    ]
    observations, _ = env.reset(seed=SEED)
    seen, step = {agent: {} for agent in env.agents}, 0
    while env.agents:
        step, actions = step + 1, {}
        lines += ["", f"STEP {step}"]
        for agent in env.movers():
            parts = env.observation_layout.unpack(observations[agent])
            news = {k: v for k, v in parts.items() if not np.array_equal(v, seen[agent].get(k))}
            lines += _block(f"{agent} sees{', newly' if seen[agent] else ''}", news)
            seen[agent] = parts
            actions[agent] = rng.uniform(-1, 1, env.mechanism.action_size).round(2)
            lines += _block(f"{agent} sends", {"action": actions[agent]})
        observations, rewards, terminated, truncated, infos = env.step(actions)
        for agent, info in infos.items():
            nested = info.pop("reward_parts", {})  # only in version 0
            parts = {f"reward.{part}": money for part, money in nested.items()}
            lines += _block(f"{agent} gets", {"reward": rewards[agent], **parts, **info})
    ending = {"terminated": all(terminated.values()), "truncated": all(truncated.values())}
    figures = env.mechanism.system_figures(env.episode())
    return "\n".join([*lines, "", *_block("END", ending | figures), ""])


def _block(title, values):
    lines = [title]
    for name, value in values.items():
        # Words are wrapped by count, so that a last digit cannot move one to another line.
        words = [_word(entry) for entry in np.ravel(value).tolist()]
        rows = [" ".join(words[first : first + 12]) for first in range(0, len(words), 12)]
        lines.append(f"  {name}: " + textwrap.indent("\n".join(rows), "    ").lstrip())
    return lines


def _word(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return np.format_float_positional(round(value, DECIMALS) + 0.0, trim="-")


if __name__ == "__main__":
    for name in sys.argv[1:] or SHIPPED:
        path = path_of(name)
        settings = settings_of(path.read_text()) if path.exists() else FIRST_SETTINGS
        path.write_text(episode_text(name, settings))
