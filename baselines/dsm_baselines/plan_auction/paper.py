"""The experiments of Borges, Schouery, Miyazawa, Granelli, da Fonseca and Melo, from our code."""

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from dsm_baselines.core.reproduction import Claim, PaperOptions, Progress, Reproduction, Row
from dsm_baselines.plan_auction.published import COLUMNS, published_rows
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.core.sources import Source, source_or
from dsm_envs.plan_auction import Household, PlanSettings, ValuationModel
from dsm_envs.plan_auction.appliances import draw_households
from dsm_envs.plan_auction.capacity import capacity_days
from dsm_envs.plan_auction.clearing import Auctioneer
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.plans import SLOTS, allowances, paper_plans
from dsm_envs.plan_auction.settings import paper_provider_storage
from dsm_envs.plan_auction.settlement import EnergyFlows, draw_output, settle
from dsm_envs.plan_auction.valuation import Valuations, value_plans
from dsm_envs.support.arrays import Floats
from dsm_envs.support.calendar import iso_date
from dsm_envs.support.errors import InputError
from dsm_envs.support.plotting import GREEN, GREY, RED, label, new_figure
from dsm_envs.support.seeds import Stream, generator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPACITY_KWH, CAPACITY_DAYS, FIRST_CAPACITY_DAY = 2.0, 5, "11-06"
FORECAST_TRIALS = 100
PROVEN_GAP = 0.002


class BorgesOptions(PaperOptions):
    price: Literal["inexpensive", "mixed", "expensive"] = "mixed"
    storage: bool = False
    """Batteries in 30% of the homes and at the provider."""
    forecast_error: bool = False
    """Adds the mean of 100 days whose output misses the forecast, with σ = 10%."""
    generation: Annotated[str | Source, source_or("solar_and_wind", "solar", "wind")] = (
        "solar_and_wind"
    )
    """The series whose mean over five days gives the capacity its shape."""


def reproduce_borges(options: BorgesOptions, progress: Progress) -> Reproduction:
    rng, settings = generator(options.seed, Stream.INSTANCES), _settings(options)
    n, plans = settings.n_households, allowances(settings.plans)
    capacity, capacity_note = _capacity(settings)
    homes = draw_households(rng, n, (1, 1), settings.storage_share, settings.household_storage)

    clock = [time.perf_counter()]
    pool = value_plans(homes, plans, settings.price, lambda done: progress(0.45 * done))
    clock.append(time.perf_counter())
    samples = 2 if options.quick else 20
    check = _check_values(rng, homes, pool, settings, samples, lambda x: progress(0.45 + 0.1 * x))
    clock.append(time.perf_counter())
    auctioneer = Auctioneer(plans, n, capacity, settings.provider_storage, settings.solver)
    order = np.arange(n)[None]
    clearing = auctioneer.clear(
        pool.values[None], capacity[None], order, progress=lambda x: progress(0.55 + 0.45 * x)
    )
    clock.append(time.perf_counter())
    progress(1.0)

    outcomes = {
        "auction": (clearing.allocation, clearing.payments("vcg"), 0.0),
        "tariff": (np.full((1, n), NO_PLAN), np.zeros((1, n)), 0.0),
    }
    if options.forecast_error:
        outcomes["auction, forecast error"] = (*outcomes["auction"][:2], 0.1)
    highest_value, ours, flows = pool.highest_value.sum(), {}, {}
    for name, (allocation, payments, error) in outcomes.items():
        day = np.zeros(FORECAST_TRIALS if error else 1, dtype=int)
        forecast = capacity[None][day]
        figures, flows[name] = settle(
            settings.model_copy(update={"forecast_error": error}),
            plans,
            pool,
            order[day],
            allocation[day],
            payments[day],
            forecast,
            draw_output(rng, forecast, error),
        )
        ours[name] = _row(figures, highest_value, capacity.sum())

    low, high = (float(end[0]) for end in clearing.total_payment_bounds("vcg"))
    paid = float(clearing.payments("vcg").sum())
    proof = {
        "sum of winning bids": float(clearing.total[0]),
        "bound": float(clearing.total_bound[0]),
        "gap %": round(100 * float(clearing.gap[0]), 4),
        "payments": paid,
        "exact payments from": low,
        "to": high,
    }
    seconds = dict(zip(("bids", "check", "auction"), np.diff(clock).tolist(), strict=True))
    published = published_rows(options.price, options.storage)
    revenue_range = 100 * (low - paid) / highest_value, 100 * (high - paid) / highest_value
    payment_low, payment_high = clearing.payment_bounds("vcg")
    return Reproduction(
        title=f"Borges and others: the usage-plan auction, {options.price} price"
        f"{', with storage' if options.storage else ''} ({n} households, {len(plans)} plans)",
        tables={
            "The auction and the time-varying tariff": [
                {"": f"{name}, {whose}", **rows[name]}
                for name in ours
                for whose, rows in (("ours", ours), ("paper", published))
                if name in rows
            ],
            "What is proven of the auction, for the bids given": [proof],
            "Gross values against the MILP, on a random sample": [check],
        },
        claims=[
            *_claims(ours, float(clearing.gap[0])),
            revenue_claim(options.price, ours, revenue_range),
        ],
        figures={"energy": _energy_figure(capacity, flows)},
        data={
            "capacity": capacity,
            "allocation": [None if p < 0 else settings.plans[p] for p in clearing.allocation[0]],
            "payments": clearing.payments("vcg")[0],
            "payments_low": payment_low[0],
            "payments_high": payment_high[0],
            "flows": {
                name: {part: kwh.mean(axis=0) for part, kwh in vars(flow).items()}
                for name, flow in flows.items()
            },
            "seconds": seconds,
        },
        notes=[
            "Welfare is the value of the appliances run. It and revenue are shares of every "
            "appliance's best value, and waste is a share of the capacity. Revenue includes "
            "supplementary sales. With exact pivots it lies between "
            f"{revenue_range[0]:+z.2f} and "
            f"{revenue_range[1]:+z.2f} points of ours.",
            f"{capacity_note} The paper's Italian series is not published.",
            f"Under the tariff our homes run {ours['tariff']['appliances']} appliances, and the "
            f"paper's {published_rows(options.price, False)['tariff']['appliances']}. That depends "
            "only on its stated generator and price, and is unexplained. It widens the auction's "
            "lead in our figures.",
            f"Beyond the sample, the gross values are proven to {pool.mean_gap:.1%} on average.",
            f"The bids took {seconds['bids']:.0f} s, their check {seconds['check']:.0f} s, and the "
            f"auction with every pivot {seconds['auction']:.0f} s.",
        ],
    )


def _settings(options: BorgesOptions) -> PlanSettings:
    n = 6 if options.quick else 100
    return PlanSettings(
        n_households=n,
        plans=paper_plans()[:: 43 if options.quick else 1],
        supplementary_price=options.price,
        generation=options.generation,
        storage_share=0.3 if options.storage else 0.0,
        provider_storage=paper_provider_storage(n) if options.storage else None,
    )


def _capacity(settings: PlanSettings) -> tuple[Floats, str]:
    """The paper's five days of November where the series has them, and otherwise its first."""
    days = capacity_days(settings)
    dates = [iso_date(date) for date in days.dates]
    first = next((i for i, date in enumerate(dates) if date.endswith(FIRST_CAPACITY_DAY)), 0)
    used = slice(first, first + CAPACITY_DAYS)
    shape, span = days.kwh[used].mean(axis=0), f"{dates[used][0]} to {dates[used][-1]}"
    if not shape.any():
        raise InputError(f"generation: it is 0 from {span}. Choose another series.")
    origin = "your series" if isinstance(settings.generation, Source) else "synthetic output"
    note = f"The capacity has the shape of {origin} from {span}."
    return shape * (CAPACITY_KWH * settings.n_households / shape.mean()), note


def _check_values(
    rng: np.random.Generator,
    homes: Sequence[Household],
    pool: Valuations,
    settings: PlanSettings,
    samples: int,
    progress: Progress,
) -> Row:
    """The error is measured from the MILP's bound, so it holds where the MILP is cut short."""
    plans, errors, proven = allowances(settings.plans), [], 0
    for done in range(1, samples + 1):
        home, plan = int(rng.integers(len(homes))), rng.integers(len(plans))
        model = ValuationModel(homes[home], plans[plan], settings.price)
        result = model.solve(SolverOptions(time_limit_s=5))
        bound = min(result.bound or np.inf, pool.gross_bound[home, plan])
        errors.append(100 * (1 - pool.gross[home, plan] / bound))
        proven += result.status == Status.OPTIMAL
        progress(done / samples)
    return {
        "sample": samples,
        "MILP proven": proven,
        "equal": sum(abs(float(error)) < 1e-4 for error in errors),
        "mean error %, at most": round(float(np.mean(errors)), 4) + 0.0,
        "largest": round(float(max(errors)), 4) + 0.0,
    }


def _row(figures: Mapping[str, Floats], highest_value: float, capacity_kwh: float) -> Row:
    mean = {name: float(np.mean(values)) for name, values in figures.items()}
    entries = (
        100 * mean["appliance_value_share"],
        100 * mean["revenue"] / highest_value,
        100 * mean["wasted_kwh"] / capacity_kwh,
        mean["peak_to_average"],
        mean["appliances_run"],
        mean["other_kwh"],
    )
    return {name: round(float(entry), 2) for name, entry in zip(COLUMNS, entries, strict=True)}


def _claims(ours: Mapping[str, Row], gap: float) -> list[Claim]:
    auction, tariff = ours["auction"], ours["tariff"]
    claims = [
        Claim(
            f"The auction {statement} than the tariff",
            sign * (auction[column] - tariff[column]) > 0,
            f"{column} {auction[column]} against {tariff[column]}",
        )
        for statement, column, sign in (
            ("gives more welfare", "welfare %", 1),
            ("runs more appliances", "appliances", 1),
            ("wastes less renewable energy", "waste %", -1),
            ("has a flatter load", "peak/average", -1),
        )
    ]
    if erring := ours.get("auction, forecast error"):
        extra = erring["other kWh"] - auction["other kWh"]
        claims.append(
            Claim(
                "Forecast error adds little other energy (under 10%)",
                extra < 0.1 * auction["other kWh"],
                f"{extra:.1f} kWh on top of {auction['other kWh']:.1f}",
            )
        )
    solved = f"The allocation can be solved at this size (to {PROVEN_GAP:.1%})"
    return [*claims, Claim(solved, gap <= PROVEN_GAP, f"a proven gap of {gap:.3%}")]


def revenue_claim(price: str, ours: Mapping[str, Row], exact_range: tuple[float, float]) -> Claim:
    """It holds only if it does for all payments that exact pivots could give."""
    paper = published_rows(price, storage=False)
    sign = 1 if (paper["auction"]["revenue %"] or 0) > (paper["tariff"]["revenue %"] or 0) else -1
    low, high = (ours["auction"]["revenue %"] + shift for shift in exact_range)
    tariff = ours["tariff"]["revenue %"]
    return Claim(
        f"The auction earns {'more' if sign > 0 else 'less'} revenue than the tariff",
        bool(min(sign * (low - tariff), sign * (high - tariff)) > 0),
        f"revenue % from {low:.2f} to {high:.2f} against {tariff}"
        + (", so the proven bounds leave it open" if low < tariff < high else ""),
    )


def _energy_figure(capacity: Floats, flows: Mapping[str, EnergyFlows]) -> "Figure":
    figure, hours = new_figure(4.2 * len(flows), 3.8), np.arange(SLOTS)
    panels = figure.subplots(1, len(flows), sharey=True)
    for axes, (name, flow) in zip(panels, flows.items(), strict=True):
        below = np.zeros(SLOTS)
        for part, kwh, colour in (
            ("renewable", flow.load - flow.other, GREEN),
            ("other energy", flow.other, RED),
            ("wasted", flow.wasted, GREY),
        ):
            axes.bar(hours, kwh.mean(axis=0), 0.9, below, align="edge", color=colour, label=part)
            below = below + kwh.mean(axis=0)
        axes.stairs(capacity, np.arange(SLOTS + 1), baseline=None, color="black", label="capacity")
        label(axes, "hour", "kWh" if axes is panels[0] else "", name.capitalize())
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False)
    return figure
