"""Every mechanism's own picture has units, the shared palette, and names that stay text."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

import dsm_envs
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.policy import StatusQuo
from dsm_envs.support.plotting import COLOURS, GREY, literal, new_figure
from variants import FURTHER_SETTINGS

NAMES = [r"_$\bad{$", r"$\worse{$"]
HAS_UNIT = re.compile(r"\(.*(money|kW|°C|%).*\)|^(hour|slot|days|plan|households.*|)$")
PALETTE = {to_hex(colour) for colour in (*COLOURS, GREY, "black")}


@pytest.mark.parametrize(
    "name", [spec.name for spec in dsm_envs.mechanisms() if spec.env_id.startswith("dsm/")]
)
def test_the_comparison(name):
    # The defaults may take long to set up.
    settings = {**FURTHER_SETTINGS[name][0], "n_households": 3, "wrap": None}
    mechanism = dsm_envs.make_mechanism(name, **settings)
    days = mechanism.draw(np.random.default_rng(0), 2)
    state = play_episodes(mechanism, days, StatusQuo(mechanism), None).final_state
    figure = new_figure(10.0, 6.4)
    baselines_of(mechanism).plot_comparison(figure, dict.fromkeys(NAMES, state))
    figure.draw_without_rendering()

    texts = " ".join(text.get_text() for text in figure.findobj(Text))
    assert all(literal(policy) in texts for policy in NAMES)
    for axes in figure.axes:
        assert axes.has_data()
        assert axes.get_ylabel()
        assert HAS_UNIT.search(axes.get_xlabel())
        assert HAS_UNIT.search(axes.get_ylabel())
        assert {to_hex(line.get_color()) for line in axes.lines} <= PALETTE
