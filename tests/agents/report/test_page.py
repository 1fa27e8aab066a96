"""`dsm report`: what the page says, and what happens with damaged runs and occupied files."""

import html
import json
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from dsm_agents import evaluate, write_report
from dsm_agents.output.files import to_json
from dsm_agents.report import page
from dsm_envs import InputError


@pytest.fixture
def words(tmp_path, monkeypatch):
    """The text of the runs' page. Rendering the charts takes most of the time, and is left out."""
    monkeypatch.setattr(page, "_svg", lambda axes: "chart")

    def read(*runs):
        source = write_report(runs, tmp_path / "report.html").read_text("utf-8")
        body = source.partition("<body>")[2]
        return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())

    return read


def set_score(score):
    return lambda results: results["policies"]["learned"].update(score=score)


def test_the_command_needs_no_torch_and_the_page_is_repeatable(stored_run, tmp_path):
    code = (
        "import sys; sys.modules.update(torch=None, stable_baselines3=None);"
        "from dsm_agents.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "report", stored_run]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "report.html\n", "")
    first = (tmp_path / "report.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert write_report(stored_run, tmp_path / "report.html").read_bytes() == first


def test_an_older_run_gives_its_figures(words, stored_run):
    text = words(stored_run)
    assert "Score −1.95 [−4.25, −0.56] 95% interval" in text
    assert (
        "learned seed 0 −1.95 [−4.25, −0.56] 0.3036 [0.2794, 0.3313] 0.115 [0.064, 0.164]" in text
    )
    assert "the best baseline is uniform" not in text  # `optimal` is no bound.
    assert "Regret is expected, against the best known bids; the true regret is no less" in text
    assert "No measures on validation days were logged" in text
    assert "torch: 2.13.0+cpu" in text


def test_a_fresh_evaluation_is_read_back(words, make_run):
    run = make_run(config={"mechanism": "relay"})
    learned = {"learned": lambda seen: np.full((len(seen), 1), 0.1)}
    result = evaluate({"mechanism": "relay", "evaluation": {"episodes": 8}}, learned, baselines=[])
    (run / "evaluation.json").write_text(to_json(result.to_dict()))
    assert f"Score {result['learned'].score.format(2).replace('-', '−')}" in words(run)


@pytest.mark.parametrize(
    ("stored", "label"),
    [
        ({"is_bound": True, "is_informed": True}, "bound"),
        ({"is_bound": False, "is_informed": True}, "informed"),
        ({"is_bound": True}, "informed"),  # as version 0.1.0 wrote any informed row
    ],
)
def test_informed_rows_are_labelled_truly_and_are_no_rivals(words, make_run, stored, label):
    def edit(results):
        results["policies"]["optimal"] |= stored
        results["notes"] = ["Within 4% of the optimum."]

    text = words(make_run(edit=edit))
    assert f"optimal reference {label}" in text
    assert ("bound" in text) == (label == "bound")
    assert "the best baseline is uniform , at 0.94" in text
    assert "Within 4% of the optimum." in text


@pytest.mark.parametrize(
    ("bracket", "said"),
    [
        (
            {},
            "Exploitability 0.020 to 0.030 10% to 15% of the payoff At least 0.020, [0.010, 0.030] "
            "95% interval At most 0.030, [0.015, 0.045] 95% interval",
        ),
        ({}, "Over an episode. The lower end is from a search. The upper end is proven"),
        ({"scope": "round", "at_most_is_estimate": True}, "In one round. The lower end is from a"),
        ({"at_most_is_estimate": True}, "upper end is an estimate. 0.040 [0.020, 0.060] 0.060"),
        ({"at_most": None}, "Exploitability ≥ 0.020 ≥ 10% of the payoff At least"),
        ({"at_least": 0, "at_most": None}, "No upper end is known, so a gain may still exist"),
        ({"payoff": 0.0}, "Exploitability 0.020 to 0.030 At least"),
    ],
)
def test_a_bracket_says_what_it_rests_on(words, make_run, with_brackets, bracket, said):
    text = words(make_run(edit=with_brackets(**bracket), validated=False))
    assert said in text
    assert text.index("Score") < text.index("Exploitability")


def test_the_bracket_leads_with_its_system_figures_where_the_game_says_so(
    words, make_run, with_brackets
):
    def run(name, at_least, config):
        edit = with_brackets(at_least, 0.1, beside=["backup_kwh"])
        config |= {"arrangement": "self_play"}
        return make_run(name, config=config, edit=edit, households=2, validated=False)

    seeds = [run("a", 0.02, {"seed": 0}), run("b", 0.06, {"seed": 1})]
    text = words(*seeds)
    assert "0.040 to 0.100 20% to 50% of the payoff At least 0.040, 0.020 to 0.060 over 2" in text
    assert text.index("Exploitability") < text.index("Backup") < text.index("Score")
    assert text.index("At least money") < text.index("Beside the baselines")
    text = words(seeds[0], run("c", 0.04, {"train.steps": 5}))
    assert "Learner Exploitability money Backup kWh per episode Score" in text


def test_a_bracket_shows_though_the_first_run_has_none(words, make_run, with_brackets):
    text = words(make_run("old"), make_run("new", edit=with_brackets(), config={"seed": 1}))
    assert text.startswith("dsm-envs report dsm/PriceMakers-v1 2 runs")
    assert "uniform Over an episode" in text


def test_a_solo_page_names_its_game_and_leaves_out_the_rivals_regrets(words, make_run):
    def edit(results):
        results |= {"game": "dsm/PriceMakers-v1", "settings": {"n_slots": 12}, "learner": 2}

    config = {"learner": 2, "rivals": "/runs/first", "wrap": {"easy": {}, "scaled": {}}}
    text = words(make_run(households=4, config=config, edit=edit))
    assert (
        "dsm/PriceMakers-v1 (n_slots=12), solo as household 2 against the run first. "
        "Wrappers: easy + scaled." in text
    )
    assert "The learning household’s regret" in text
    assert "NashConv" not in text
    assert "NashConv" not in words(make_run("young", households=4, record={"finished": False}))


@pytest.mark.parametrize(
    ("env", "said"),
    [
        ({"env.hold_out_validation": True}, "neither trained on nor test days"),
        ({"env.hold_out_validation": False}, "may have been trained on"),
        ({}, "may have been trained on"),
        ({"env.hold_out_validation": True, "env.instance": {"a": 1}}, "the given instance"),
    ],
)
def test_validation_days_are_described_as_they_are(words, make_run, env, said):
    assert said in words(make_run(config=env))


def test_listed_households_are_counted_and_told_apart_and_never_spelt_out(words, make_run):
    def run(name, last):
        homes = [{"values": [number]} for number in (*range(199), last)]

        def edit(results):
            results["settings"] = {"households": homes}

        return make_run(name, config={"env.households": homes}, edit=edit, validated=False)

    text = words(run("a", 777), run("b", 777), run("c", 888))
    assert "3 runs in 2 scenarios" in text
    assert "(households=200 listed), solo" in text
    assert "this one has households=200 listed (sha256 " in text
    assert "and 198 more" in text
    assert text.count("values") == 3 * 2


def test_seeds_give_a_mean_and_a_range_and_keep_their_rows(words, make_run):
    runs = [
        make_run(f"s{seed}", config={"seed": seed}, edit=set_score(score))
        for seed, score in enumerate([0.2, 0.3, 0.7])
    ]
    text = words(runs[0].parent, runs[1])
    assert "Score 0.40 0.20 to 0.70 over 3 runs" in text
    assert "s2 seed 2 0.70" in text
    assert text.count("uniform the best single bid") == 1


def test_learners_are_told_apart_by_their_settings_and_paths(words, make_run):
    runs = [make_run(f"{name}/0", config={"train.algorithm": name}) for name in ("ppo", "sac")]
    text = words(*runs)
    assert "ppo/0 algorithm=ppo" in text
    assert "sac/0 algorithm=sac" in text
    assert "scenarios" not in text


def test_other_scenarios_get_sections_and_a_warning(words, make_run):
    text = words(make_run("a"), make_run("b", config={"env.n_slots": 12}), make_run("c"))
    assert "3 runs in 2 scenarios" in text
    assert "figures of different scenarios cannot be compared" in text
    assert "Not comparable with scenario 1: this one has n_slots=12." in text


def test_an_unfinished_run_shows_its_curves_and_no_result(words, make_run):
    run = make_run("young", record={"finished": False}, edit=set_score(0.77))
    text = words(run)
    assert "young: Training has not finished" in text
    assert f"dsm train {run} --resume" in text
    assert "Score on validation days" in text
    assert "0.77" not in text

    (run / "metrics.csv").unlink()
    text = words(run, make_run("old"))
    assert "Not logged by young" in text
    assert "Score −1.95" in text


@pytest.mark.parametrize(
    ("file", "damage", "notice"),
    [
        ("metrics.csv", lambda content: content[:-12], "1 damaged line(s) of metrics.csv"),
        ("metrics.csv", lambda content: content.replace(b"0.25", b"x"), "The first is line 4"),
        ("metrics.csv", lambda content: content.replace(b",", b";"), "must name a column 'step'"),
        ("metrics.csv", lambda content: b"step,other\n1,2", "has no reward and no measure"),
        ("metrics.csv", lambda content: b"", "There are no learning curves"),
        ("comparison.png", lambda content: content[:-30], "not a whole PNG image"),
        ("comparison.png", lambda content: b"<svg/>", "not a whole PNG image"),
    ],
)
def test_a_damaged_extra_costs_a_notice(words, make_run, file, damage, notice):
    path = make_run() / file
    path.write_bytes(damage(path.read_bytes()))
    text = words(path.parent)
    assert notice in text
    assert "Score −1.95" in text


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", None, "not a run folder"),
        ("run.json", '{"format_version": 9}', "Upgrade dsm-envs"),
        ("config.yaml", "- 1", "config.yaml: names no mechanism"),
        ("evaluation.json", None, "To make it anew, run: dsm evaluate"),
        ("evaluation.json", '{"policies": ', "evaluation.json, line 1"),
        ("evaluation.json", "[]", "must hold keys and values"),
        ("evaluation.json", '{"format_version": 2, "policies": {}}', "format_version is 2"),
    ],
)
def test_a_damaged_run_is_refused(dsm, make_run, tmp_path, file, content, message):
    path = make_run() / file
    path.unlink()
    if content:
        path.write_text(content)
    done = dsm("report", path.parent, "--out", tmp_path / "page.html")
    assert done.code == 2
    assert message in done.err
    assert not (tmp_path / "page.html").exists()


def test_any_wrong_value_gives_a_page_or_a_clear_error(words, make_run, with_brackets):
    rng, edit = np.random.default_rng(0), with_brackets(beside=["payments"])
    path = make_run(households=3, validated=False, edit=edit) / "evaluation.json"
    original, wrong = path.read_text(), [None, "text", [], {}, -1, 1e300, [1], float("nan")]
    refusals = []
    for _ in range(40):
        results = json.loads(original)
        learned = results["policies"]["learned"]
        node = [results, results["policies"], learned, learned["exploitability"]][rng.integers(4)]
        node[rng.choice(list(node))] = wrong[rng.integers(len(wrong))]
        path.write_text(json.dumps(results))
        try:
            assert "Beside the baselines" in words(path.parent)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("evaluation.json" in message for message in refusals)


def test_only_a_report_is_overwritten(dsm, make_run):
    run = make_run()
    before = (run / "evaluation.json").read_bytes()
    assert "is no report, so it is kept" in dsm("report", run, "--out", run / "evaluation.json").err
    assert (run / "evaluation.json").read_bytes() == before
    assert "this is no file" in dsm("report", run, "--out", run).err


def test_nothing_to_report_is_refused(tmp_path):
    for runs, message in [([], "at least one"), ([3], "3 is no run"), (tmp_path, "not a run")]:
        with pytest.raises(InputError, match=message):
            write_report(runs, tmp_path / "page.html")
