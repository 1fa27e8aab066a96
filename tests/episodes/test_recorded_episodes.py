"""Each environment plays its recorded episode again."""

import difflib
import math

import pytest

from episodes.record import DECIMALS, FOLDER, SHIPPED, episode_text, path_of, settings_of


def same_word(recorded, played):
    """On another machine a number may round the other way."""
    try:
        return recorded == played or math.isclose(
            float(recorded), float(played), abs_tol=1.5 * 10**-DECIMALS
        )
    except ValueError:
        return False


def same_episode(recorded, played):
    words = recorded.split(), played.split()
    return len(words[0]) == len(words[1]) and all(map(same_word, *words))


def test_every_environment_has_an_episode_and_no_other_is_kept():
    recorded = {path.stem for path in FOLDER.glob("*.txt")}
    assert recorded == set(SHIPPED), "run: python tests/episodes/record.py"


@pytest.mark.parametrize("name", SHIPPED)
def test_the_recorded_episode_plays_again(name):
    recorded = path_of(name).read_text()
    played = episode_text(name, settings_of(recorded))
    if not same_episode(recorded, played):
        changes = difflib.unified_diff(recorded.splitlines(), played.splitlines(), lineterm="")
        advice = "If this is meant, raise the version in the environment's id and record again."
        pytest.fail("\n".join([*changes, advice]), pytrace=False)


@pytest.mark.parametrize(
    ("played", "same"),
    [
        ("reward: 0.124 nan", True),
        ("reward: 0.125 nan", False),
        ("reward: 0.123 0", False),
        ("reward: 0.123", False),
        ("fine: 0.123 nan", False),
    ],
)
def test_only_the_last_digit_is_forgiven(played, same):
    assert same_episode("reward: 0.123 nan", played) == same
