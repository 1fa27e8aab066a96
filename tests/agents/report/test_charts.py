"""The charts draw what the run stored, and only what may be compared."""

import json

import numpy as np
import pytest

from dsm_agents import plot_day, plot_household_regrets, plot_learning_curve, plot_scores
from dsm_agents.report.axes import limits
from dsm_agents.report.curves import spread
from dsm_agents.report.intervals import draw_brackets
from dsm_agents.report.scenarios import group_by_scenario
from dsm_agents.report.stored import read_runs
from dsm_envs import InputError
from dsm_envs.support.plotting import legend_above, literal, new_figure


def policies(run):
    return json.loads((run / "evaluation.json").read_text())["policies"]


def row_names(figure):
    return [text.get_text() for text in figure.axes[0].get_yticklabels()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def lines(figure, label):
    return [line for line in figure.axes[0].lines if line.get_label() == label]


def test_scores_are_drawn_with_their_intervals_and_the_best_baseline_first(stored_run):
    figure, stored = plot_scores(stored_run), policies(stored_run)
    drawn = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    assert row_names(figure)[:4] == ["learned", "optimal", "uniform", "cheapest_slots"]
    for place, name in [(0, "learned"), (2, "uniform")]:
        assert [[stored[name]["score"], place]] in drawn
        assert [[end, place] for end in stored[name]["score_interval"]] in drawn


def test_a_bound_is_marked_and_an_outlier_does_not_squeeze_the_rest(make_run):
    def edit(results):
        results["policies"]["optimal"] |= {"is_bound": True, "is_informed": True}
        results["policies"]["uniform"] |= {"is_informed": True}
        results["policies"]["random"] |= {"score": -300, "score_interval": [-310, -290]}

    figure = plot_scores(make_run(edit=edit))
    (axes,) = figure.axes
    diamonds = [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "D"]
    assert diamonds[0] == [[1, row_names(figure).index("optimal")]]
    assert {"bound", "informed", "off the scale"} <= set(legend(figure))
    assert axes.get_xlim()[0] > -6
    assert "−300.00" in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize(
    ("facts", "axis"),
    [
        ({"quantity": "cost"}, "cost (money per episode)"),
        ({"quantity": "backup_kwh"}, "backup (kWh per episode)"),
        ({"quantity": "peak", "unit": "kW"}, "peak (kW per episode)"),
    ],
)
def test_without_a_score_the_quantity_is_drawn_in_its_unit(make_run, facts, axis):
    def edit(results):
        results |= facts
        for row in results["policies"].values():
            name = facts["quantity"]
            row[name], row[f"{name}_interval"] = row.pop("cost"), row.pop("cost_interval")
            row["score"] = row["score_interval"] = None

    assert plot_scores(make_run(edit=edit)).axes[0].get_xlabel() == axis


def test_one_household_is_shown_under_every_policy(stored_run):
    figure = plot_household_regrets(stored_run)
    assert sorted(row_names(figure)) == sorted(policies(stored_run))
    assert figure.axes[0].get_xlabel() == "regret (money per episode)"


def test_a_few_households_get_a_bar_each_which_is_the_mean_over_seeds(make_run):
    third = {"households": 8, "edit": lambda results: results.update(learner=2)}
    runs = [make_run(f"s{seed}", config={"seed": seed}, **third) for seed in range(2)]
    figure = plot_household_regrets(runs)
    bars = figure.axes[0].containers[0]
    regrets = np.mean([policies(run)["learned"]["household_regrets"] for run in runs], axis=0)
    assert [bar.get_height() for bar in bars] == pytest.approx(regrets)
    assert [bool(bar.get_hatch()) for bar in bars] == [True, True, False] + [True] * 5
    assert sorted(legend(figure)) == ["learned, 2 runs", "with cheapest_slots"]


def test_many_households_are_ranked_and_the_solo_learner_is_marked(make_run):
    run = make_run(households=200, edit=lambda results: results.update(learner=7))
    figure, regrets = plot_household_regrets(run), policies(run)["learned"]["household_regrets"]
    ranked = sorted(regrets, reverse=True)
    assert lines(figure, "learned")[0].get_ydata().tolist() == ranked
    (ring,) = lines(figure, "the learning household")
    assert ring.get_xydata().tolist() == [[1 + ranked.index(regrets[7]), regrets[7]]]


def test_a_curve_skips_empty_cells_and_names_its_baselines(make_run):
    figure = plot_learning_curve(make_run())
    (curve,) = lines(figure, "learned")
    assert curve.get_xydata().tolist() == [[1000, -0.5], [3000, 0.25], [5000, 0.75]]
    assert [line.get_ydata()[0] for line in lines(figure, "baseline")] == [0, 0.5, 1]
    names = [text.get_text() for text in figure.axes[0].texts]
    assert names == ["random ↓ −30", "cheapest_slots", "uniform", "optimal"]


def test_an_older_run_has_its_training_reward(stored_run):
    (curve,) = lines(plot_learning_curve(stored_run), "learned")
    assert curve.get_xdata().tolist() == [2048, 4096, 6144, 8192]
    with pytest.raises(InputError, match="no score. Choose from: training_reward"):
        plot_learning_curve(stored_run, "score")
    with pytest.raises(InputError, match="Did you mean 'nash_conv'"):
        plot_learning_curve(stored_run, "nashconv")


def test_curves_from_other_validation_days_say_so(make_run):
    first, second = make_run("a"), make_run("b")
    assert plot_learning_curve([first, second]).axes[0].get_title("left") == ""
    metrics = second / "metrics.csv"
    metrics.write_text(metrics.read_text().replace(",0,0.5,1,", ",0,0.6,1,"))
    assert "differ" in plot_learning_curve([first, second]).axes[0].get_title("left")


def test_seeds_share_a_colour_and_no_colour_stands_for_two_named_learners(make_run):
    runs = [make_run(f"ppo{seed}", config={"seed": seed}) for seed in range(2)]
    runs += [make_run(f"t{steps}", config={"train.steps": steps}) for steps in range(1, 8)]
    figure = plot_learning_curve(runs)
    assert legend(figure)[:7] == ["ppo*, 2 runs", "t1", "t2", "t3", "t4", "t5", "other learners"]
    colours = [{line.get_color() for line in lines(figure, name)} for name in legend(figure)[:7]]
    assert [len(used) for used in colours] == [1] * 7
    assert len(set.union(*colours)) == 7


def test_names_that_are_alike_once_shortened_are_numbered(make_run):
    runs = [make_run(f"{'a' * 20}{n}{'z' * 20}", config={"train.steps": n}) for n in (5, 6)]
    assert [name[:4] for name in legend(plot_learning_curve(runs))[:2]] == ["1. a", "2. a"]


def shift_reference(results):
    results["policies"]["optimal"]["cost"] *= 1.01


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"config": {"mechanism": "other"}}, "another game"),
        ({"config": {"env.backup_price": 0.2}}, "backup_price=0.2"),
        ({"config": {"arrangement": "self_play"}}, "learning_households=all"),
        ({"config": {"learner": 3}}, "learner=3"),
        ({"edit": lambda results: results.update(split="validation")}, "split=validation"),
        ({"config": {"rivals": "uniform"}}, "rivals=uniform"),
        ({"edit": lambda results: results.update(seed=5)}, "evaluation.seed=5"),
        ({"edit": lambda results: results.update(episodes=9)}, "evaluation.episodes=9"),
        ({"edit": shift_reference}, "other results for the status quo or the reference"),
    ],
)
def test_runs_of_other_rules_or_days_are_never_in_one_chart(make_run, change, reason):
    runs = [make_run("a"), make_run("b", **change)]
    for plot in (plot_scores, plot_household_regrets, plot_learning_curve):
        with pytest.raises(InputError, match=f"b cannot be compared with a: it has {reason}"):
            plot(runs)


def test_a_policy_each_is_compared_with_one_for_all(make_run):
    runs = [make_run(kind, config={"arrangement": kind}) for kind in ("self_play", "independent")]
    assert row_names(plot_scores(runs))[:2] == ["self_play", "independent"]


def test_a_data_file_counts_by_its_content_and_not_by_its_place(make_run):
    def run(name, digest):
        source, record = {"path": f"/{name}/prices.csv"}, {"data_sha256": {"prices": digest}}
        return make_run(name, config={"env.prices": source}, record=record)

    here, moved, changed = run("here", "aa"), run("moved", "aa"), run("changed", "bb")
    assert row_names(plot_scores([here, moved]))[0] == "learned"
    with pytest.raises(InputError, match="prices={sha256: bb}"):
        plot_scores([here, changed])


def test_rivals_count_by_who_they_are_and_not_by_how_they_were_named(make_run):
    def run(name, rivals, digest=None):
        def edit(results):
            results |= {"game": "dsm/ParallelAuctions-v0", "rivals": rivals or "uniform"}

        config = {"rivals": rivals, "mechanism": name}
        return make_run(name, config=config, edit=edit, record={"rivals_sha256": digest})

    here, moved = run("here", "/a/old", "aa"), run("moved", "/b/older", "aa")
    assert len(group_by_scenario(read_runs([here, moved]))) == 1
    assert len(group_by_scenario(read_runs([run("usual", None), run("named", "uniform")]))) == 1
    with pytest.raises(InputError, match=r"rivals=the run old \(another one\)"):
        plot_scores([here, run("replaced", "/a/old", "bb")])


def test_both_ends_of_a_bracket_are_drawn_with_their_intervals(make_run, with_brackets):
    (scenario,) = group_by_scenario(
        read_runs(make_run(edit=with_brackets(0.5, 1.0, scope="round")))
    )
    axes = draw_brackets(scenario, scenario.results)
    assert row_names(axes.figure) == ["learned", "uniform"]
    drawn = [line.get_xydata().tolist() for line in axes.lines]
    for end in (0.5, 1.0):
        assert [[end, 0]] in drawn
        assert [[0.5 * end, 0], [1.5 * end, 0]] in drawn
    assert [text.get_text() for text in axes.texts] == ["0.5 to 1", "1 to 2"]
    assert axes.get_xlim()[0] < 0
    assert axes.get_xlabel() == "exploitability (money per round)"
    assert legend(axes.figure) == ["at least, 95% interval", "at most"]


def test_a_baseline_that_differs_between_runs_is_shown_for_each(make_run):
    def edit(results):
        results["policies"]["constant"]["cost"] += 1

    runs = [make_run("a"), make_run("b", config={"wrap.easy": {}}, edit=edit)]
    names = row_names(plot_scores(runs))
    assert {"constant of a", "constant of b"} <= set(names)
    assert names.count("uniform") == 1


def test_the_day_is_the_stored_picture(make_run, stored_run):
    figure = plot_day(make_run())
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())
    assert pixels.shape == (83, 130, 4)
    assert pixels[40, 60].tolist() == [0x00, 0x72, 0xB2, 0xFF]
    with pytest.raises(InputError, match="comparison.png: there is no such file"):
        plot_day(stored_run)


def test_no_name_is_mathtext_or_lost_from_a_legend():
    rng, figure = np.random.default_rng(0), new_figure()
    axes = figure.subplots()
    pieces = ["$", "\\", "_", "^", "{", "\\frac", "\n", "\0", "\udcff", "a"]
    names = {literal("".join(rng.choice(pieces, rng.integers(1, 25)))) for _ in range(40)}
    names.add(literal(r"_$\nonsense{$"))
    for name in names:
        axes.plot([], [], label=name)
    legend_above(figure, axes)
    figure.legends[0].get_window_extent()  # Bad mathtext raises here.
    assert set(legend(figure)) == names


def test_labels_keep_apart_and_limits_keep_what_is_essential():
    rng = np.random.default_rng(0)
    for _ in range(50):
        wanted = np.sort(rng.random(rng.integers(1, 15)) ** 4).tolist()
        places = spread(wanted, 0.06)
        assert (np.diff(places) > 0.06 - 1e-9).all()
        assert 0 <= places[0] <= places[-1] <= 1 + 1e-9
        low, high = limits(wanted, rng.normal(0, 100, 3))
        assert low < wanted[0] <= wanted[-1] < high
    assert spread([0.1, 0.5], 0.06) == pytest.approx([0.1, 0.5])
