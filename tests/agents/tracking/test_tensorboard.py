import re
import textwrap

import yaml
from tensorboard.plugins.custom_scalar.layout_pb2 import Layout

from dsm_agents.tracking import track
from read_back import events, tensorboard_curve, tensorboard_setting


def text_of(stored, tag):
    return stored.Tensors(tag)[0].tensor_proto.string_val[0]


def test_the_event_file_holds_the_whole_run(outputs, evaluation):
    config = {"train": {"steps": 20}, "description": "<b>mine</b>"}
    with track("tensorboard", "run", config=config, group="sweep") as log:
        log.metrics({"eval/score": 0.25}, 10)
        log.metrics({"eval/score": 0.5}, 20)
        log.finish(*outputs)
    assert tensorboard_curve("run", "eval/score") == [(10, 0.25), (20, 0.5)]
    assert tensorboard_curve("run", "final/optimal/score") == [(20, 1.0)]
    stored = events("run")
    assert yaml.safe_load(text_of(stored, "config")) == config
    assert text_of(stored, "evaluation").decode() == textwrap.indent(str(evaluation), "    ")
    assert b"model.zip" in text_of(stored, "model")
    (image,) = stored.Images("figures/day")
    assert (image.width, image.height) == (130, 65)
    assert [tensorboard_setting("run", name) for name in ("train.steps", "group")] == [20, "sweep"]


def test_one_chart_draws_the_learner_with_the_baselines():
    with track("tensorboard", "run"):
        pass
    layout = Layout.FromString(text_of(events("run"), "custom_scalars__config__"))
    (pattern,) = layout.category[0].chart[0].multiline.tag
    names = ["eval/score", "baseline/random/score", "eval/regret", "final/random/score"]
    assert [name for name in names if re.match(pattern, name)] == names[:2]


def test_a_resumed_run_replaces_what_came_after_its_checkpoint():
    with track("tensorboard", "run") as log:
        for step in (1, 2, 3, 4):
            log.metrics({"x": 0}, step)
    with track("tensorboard", "run", steps_done=2) as log:
        log.metrics({"x": 1}, 3)
    assert tensorboard_curve("run", "x") == [(1, 0), (2, 0), (3, 1)]


def test_an_odd_name_or_value_costs_only_itself(caplog):
    config = {"seed": 10**400, "path": "caf\udce9.csv", "steps": 3}
    with track("tensorboard", "run", config=config) as log:
        log.metrics({"": 1, "caf\udce9": 1, "huge": 1e300, "config": 1, "x": 2}, 1)
    assert (tensorboard_curve("run", "x"), caplog.messages) == ([(1, 2)], [])
