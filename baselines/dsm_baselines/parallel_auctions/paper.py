"""The four figures of Saur, La Poutré and Yorke-Smith (2020), from our code."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_baselines.core.reproduction import Claim, PaperOptions, Progress, Reproduction, Row
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.root_finder import STARTS, find_root
from dsm_envs.support.plotting import COLOURS, GREY, label, new_figure
from dsm_envs.support.seeds import Stream, generator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEEDS = (1, 2, 3, 4, 5)
MOST_AUCTIONS = 30
NORMAL_NEED = 5
NORMAL_AUCTIONS = (6, 8, 10, 12, 16, 20, 24, 30)
STDS = (0.1, 0.3, 0.5)
_SAME_COST = 1e-7


def reproduce_saur(options: PaperOptions, progress: Progress) -> Reproduction:
    draws = 4 if options.quick else 100
    uniform = [_uniform_row(n, s) for s in NEEDS for n in range(s + 1, MOST_AUCTIONS + 1)]
    rng, cases = generator(options.seed, Stream.INSTANCES), list(product(STDS, NORMAL_AUCTIONS))
    normal: list[Row] = []
    for done, (std, auctions) in enumerate(cases, start=1):
        normal += [_normal_row(rng.random(auctions), std) for _ in range(draws)]
        progress(done / len(cases))
    return Reproduction(
        title="Saur, La Poutré and Yorke-Smith (2020): bidding in parallel auctions",
        tables={
            "How often each method finds the better point": [
                _contest(_where(normal, std=std), std) for std in STDS
            ]
        },
        claims=_uniform_claims(uniform) + _normal_claims(normal),
        figures={
            "figure_1_cost_difference_uniform": _figure_1(uniform),
            "figure_2_units_won": _figure_2(uniform),
            "figure_3_convergence": _figure_3(normal),
            "figure_4_cost_difference_normal": _figure_4(normal),
        },
        data={"uniform": uniform, "normal": normal},
        notes=[
            f"Figures 3 and 4 use s = {NORMAL_NEED} and {draws} draws of the means for each point. "
            "The paper's text gives no values for its figures, so shapes compare and digits do not."
        ],
    )


def _uniform_row(auctions: int, needed: int) -> Row:
    problem = IndependentProblem.uniform(auctions, needed)
    bids = problem.single_bid()
    difference = problem.cost(bids) - problem.cost(problem.cheapest_slots())
    return {"auctions": auctions, "needed": needed, "difference": difference, "won": bids.sum()}


def _normal_row(means: Any, std: float) -> Row:
    problem = IndependentProblem.normal(means, std, NORMAL_NEED)
    roots = {start: find_root(problem, start) for start in STARTS}
    status_quo = problem.cost(problem.cheapest_slots())
    return {
        "auctions": len(means),
        "std": std,
        "descent_difference": problem.cost(problem.best_known()) - status_quo,
        **{f"{start}_interior": bool(root.is_interior) for start, root in roots.items()},
        **{f"{start}_difference": problem.cost(r.bids) - status_quo for start, r in roots.items()},
    }


def _where(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def _mean(rows: Iterable[Row], key: str, **wanted: Any) -> float:
    values = [row[key] for row in _where(rows, **wanted)]
    return float(np.mean(values)) if values else np.nan


def _contest(rows: list[Row], std: float) -> Row:
    """Our coordinate descent against the better of the paper's two groupings."""
    lead = np.array(
        [
            min(r["halves_difference"], r["k_means_difference"]) - r["descent_difference"]
            for r in rows
        ]
    )
    return {
        "σ": std,
        "instances": len(rows),
        "descent better": int(np.sum(lead > _SAME_COST)),
        "same": int(np.sum(np.abs(lead) <= _SAME_COST)),
        "root finder better": int(np.sum(lead < -_SAME_COST)),
    }


def _uniform_claims(rows: list[Row]) -> list[Claim]:
    worst = max(row["difference"] for row in rows)
    at_most = {s: _mean(rows, "difference", needed=s, auctions=MOST_AUCTIONS) for s in NEEDS}
    falls = all(
        (np.diff([r["difference"] for r in _where(rows, needed=s)]) < 0).all() for s in NEEDS
    )
    surplus = float(np.mean([row["won"] > row["needed"] + _SAME_COST for row in rows]))
    return [
        Claim(
            "On uniform prices the single bid never costs more than Λs",
            worst <= _SAME_COST,
            f"largest difference {round(worst, 9) + 0.0:.3f} λ in {len(rows)} settings",
        ),
        Claim(
            "Its lead grows with the number of auctions, and faster for a larger need",
            falls and bool((np.diff(list(at_most.values())) < 0).all()),
            f"at {MOST_AUCTIONS} auctions: {at_most[1]:.2f} λ for s = 1, "
            f"{at_most[5]:.2f} λ for s = 5",
        ),
        Claim(
            "It mostly wins more units than needed", surplus > 0.5, f"in {surplus:.0%} of settings"
        ),
    ]


def _normal_claims(rows: list[Row]) -> list[Claim]:
    success = {start: _mean(rows, f"{start}_interior") for start in STARTS}
    by_std = [_mean(rows, "halves_interior", std=std) for std in STDS]
    large = [_mean(rows, "halves_interior", std=s, auctions=NORMAL_AUCTIONS[-1]) for s in STDS[1:]]
    lead = [_mean(rows, "halves_difference", std=std, halves_interior=True) for std in STDS]
    return [
        Claim(
            "From a single bid the root finder almost never reaches an interior root (under 10%)",
            success["uniform"] < 0.1,
            f"it does in {success['uniform']:.0%} of instances",
        ),
        Claim(
            "Grouping by halves and by k-means succeed about as often (within 10 points)",
            abs(success["halves"] - success["k_means"]) < 0.1,
            f"{success['halves']:.0%} and {success['k_means']:.0%}",
        ),
        Claim(
            "Success rises with σ, and nears 100% for many auctions at σ = 0.3 and 0.5",
            by_std == sorted(by_std) and min(large) >= 0.9,
            f"{', '.join(f'{rate:.0%}' for rate in by_std)} by σ; at least {min(large):.0%} at "
            f"{NORMAL_AUCTIONS[-1]} auctions",
        ),
        Claim(
            "Λs beats the interior root at σ = 0.1, and loses to it at 0.3 and 0.5",
            lead[0] > 0 > max(lead[1:]),
            f"mean differences {', '.join(f'{value:+.3f}' for value in lead)} λ",
        ),
    ]


def _by_need(rows: list[Row], key: str, y: str, title: str) -> "Figure":
    figure = new_figure(6.4, 4.2)
    axes = figure.subplots()
    for needed, colour in zip(NEEDS, COLOURS, strict=False):
        line = _where(rows, needed=needed)
        points = [row["auctions"] for row in line], [row[key] for row in line]
        axes.plot(*points, marker=".", color=colour, label=f"s = {needed}")
    label(axes, "auctions", y, title)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _figure_1(rows: list[Row]) -> "Figure":
    return _by_need(
        rows, "difference", "cost minus that of Λs, in λ", "The single bid on uniform prices"
    )


def _figure_2(rows: list[Row]) -> "Figure":
    figure = _by_need(rows, "won", "expected units won", "Units won by the single bid (dotted: s)")
    for needed, colour in zip(NEEDS, COLOURS, strict=False):
        figure.axes[0].axhline(needed, color=colour, linewidth=0.8, linestyle=":")
    return figure


def _figure_3(rows: list[Row]) -> "Figure":
    figure = new_figure(9.0, 3.6)
    for std, axes in zip(STDS, figure.subplots(1, len(STDS), sharey=True), strict=True):
        for start, colour, marker in zip(STARTS, COLOURS, "osx", strict=False):
            rates = [
                100 * _mean(rows, f"{start}_interior", std=std, auctions=n) for n in NORMAL_AUCTIONS
            ]
            axes.plot(NORMAL_AUCTIONS, rates, marker=marker, color=colour, label=f"start: {start}")
        label(axes, "auctions", "interior root found, %" if std == STDS[0] else "", f"σ = {std} λ")
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _figure_4(rows: list[Row]) -> "Figure":
    figure = new_figure(7.6, 4.2)
    axes = figure.subplots()
    axes.axhline(0.0, color=GREY, linewidth=0.8)
    for std, colour in zip(STDS, COLOURS, strict=False):
        cells = [_where(rows, std=std, auctions=n) for n in NORMAL_AUCTIONS]
        roots = [_mean(cell, "halves_difference", halves_interior=True) for cell in cells]
        ours = [_mean(cell, "descent_difference") for cell in cells]
        axes.plot(NORMAL_AUCTIONS, roots, "o-", color=colour, label=f"σ = {std} λ, interior roots")
        axes.plot(NORMAL_AUCTIONS, ours, ":", color=colour, label=f"σ = {std} λ, our descent")
    label(axes, "auctions", "cost minus that of Λs, in λ", "Truncated normal prices")
    figure.legend(loc="outside right center", frameon=False)
    return figure
