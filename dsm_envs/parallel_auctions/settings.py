"""Settings of the parallel auctions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Number, Positive, Range, Settings
from dsm_envs.core.sources import Source, source_or
from dsm_envs.parallel_auctions.instance import MAX_SLOTS as MAX_SLOTS
from dsm_envs.parallel_auctions.instance import (
    AuctionInstance,
    Household,
    ScenarioPrices,
    check_households,
)

MAX_DAYS = 366
DRAWN_PRICES = ("truncated_normal", "uniform")

RelativeStd = Annotated[Number, Field(ge=1e-6, le=1e6)]


class AuctionSettings(Settings):
    """A range is drawn from anew in every episode, for each household where it is theirs."""

    drawn_names = (*DRAWN_PRICES, "scenarios")
    instance_type = AuctionInstance
    size_names = ("n_households", "n_slots", "days_per_episode")

    market: Literal["price_taker", "price_maker"] = "price_taker"
    """Whether households meet given prices, or compete for a limited number of units."""

    prices: Annotated[str | Source, source_or(*drawn_names, "synthetic")] = "truncated_normal"
    """`truncated_normal`, `uniform`, `synthetic`, or a file. For price makers, the reserve."""

    n_slots: Annotated[Count, Field(le=MAX_SLOTS)] = 24
    """Auctions in a day."""

    backup_price: Annotated[Positive, Field(ge=1e-9)] = 0.15
    """λ, per kWh: what each missing slot costs, and the highest bid."""

    energy_per_slot_kwh: Positive = 1.0
    """What the load uses in a slot."""

    slots_needed: Range[Count] | None = None
    """s. By default from a twelfth to a third of the slots."""

    window_slots: Range[Count] | None = None
    """The length of the window in which the load can run. By default half to all of the day."""

    relative_std: Range[RelativeStd] = (0.1, 0.5)
    """σ of `truncated_normal` prices, as a share of the backup price."""

    reward: Literal["sampled", "expected"] = "sampled"
    """The day's cost, or its exact expectation. `expected` is for price takers on drawn prices."""

    history_days: Annotated[Count, Field(le=MAX_DAYS)] = 28
    """How many earlier days a household knows, on a dated series or as a price maker."""

    days_per_episode: Annotated[Count, Field(le=MAX_DAYS)] = 1
    """With more than one, price makers see the prices that their own bids have set."""

    units_per_slot: Count | None = None
    """What each slot sells to price makers. By default one unit for every four households."""

    reserve_price: Number | None = None
    """Per kWh: one reserve for all slots of a price-maker market, in place of `prices`."""

    households: tuple[Household, ...] | None = None
    """Your own, as a list or a JSON or YAML file. By default they are drawn."""

    instance: AuctionInstance | None = None
    """A file of `dsm solve`, or its content. Every episode is that day."""

    @classmethod
    def implied_by(cls, instance: AuctionInstance) -> dict[str, Any]:
        return {
            "n_households": len(instance.members),
            "prices": instance.prices.kind,
            "n_slots": instance.prices.slots,
            "backup_price": instance.backup_price,
            "energy_per_slot_kwh": instance.energy_per_slot_kwh,
            "units_per_slot": instance.units_per_slot,
            "reward": "expected" if instance.day_prices is None else "sampled",
            "days_per_episode": 1,
            **dict.fromkeys(("slots_needed", "window_slots", "reserve_price")),
        }

    @property
    def need_range(self) -> tuple[int, int]:
        longest = self.window_slots[1] if self.window_slots else self.n_slots
        most = min(longest, max(1, self.n_slots // 3))
        return self.slots_needed or (min(most, max(1, self.n_slots // 12)), most)

    @property
    def window_range(self) -> tuple[int, int]:
        return self.window_slots or ((self.n_slots + 1) // 2, self.n_slots)

    @property
    def units(self) -> int:
        return self.units_per_slot or (self.n_households + 3) // 4

    @property
    def is_dated(self) -> bool:
        return self.prices not in self.drawn_names

    @property
    def knows_distribution(self) -> bool:
        """The paper's setting. Otherwise households know earlier days only."""
        return self.market == "price_taker" and self.prices in DRAWN_PRICES

    @property
    def earlier_days(self) -> int:
        """How many a household knows. An instance's scenarios stand in for them."""
        if self.instance and isinstance(self.instance.prices, ScenarioPrices):
            return len(self.instance.prices.days)
        return 0 if self.knows_distribution else self.history_days

    @property
    def episode_bytes(self) -> int:
        days = self.days_per_episode + self.earlier_days
        return self.n_slots * (35 * days + self.n_households * (110 + 8 * self.days_per_episode))

    @model_validator(mode="after")
    def _community_fits(self) -> Self:
        makes_prices = self.market == "price_maker"
        if self.instance and makes_prices and not self.instance.units_per_slot:
            raise ValueError(
                "instance: it has no units_per_slot, so it is of price takers. Play it in "
                "dsm/ParallelAuctions-v1, or set market to 'price_taker'"
            )
        if self.instance and self.instance.units_per_slot and not makes_prices:
            raise ValueError(
                "instance: it has units_per_slot, so it is of price makers. Play it in "
                "dsm/PriceMakers-v1, or set market to 'price_maker'"
            )
        if self.prices == "scenarios" and not self.instance:
            raise ValueError("prices: 'scenarios' are the days of an instance. Give that instead")
        usual_need = self.slots_needed[0] if self.slots_needed else 1
        unit_kwh = self.energy_per_slot_kwh if makes_prices else None
        check_households(self.households or (), self.n_slots, usual_need, unit_kwh)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.window_range[1] > self.n_slots:
            raise ValueError(
                f"window_slots: {self.window_range[1]} is more than the day's {self.n_slots} "
                "slots. Lower it, or raise n_slots"
            )
        if self.need_range[1] > self.window_range[1]:
            raise ValueError(
                f"slots_needed: {self.need_range[1]} is more than the longest window, of "
                f"{self.window_range[1]} slots. Lower it, or raise window_slots or n_slots"
            )
        if self.reward == "expected" and not (self.knows_distribution or self.instance):
            raise ValueError(
                "reward: the expected cost exists only for price takers on uniform or "
                "truncated_normal prices. Set reward to 'sampled'"
            )
        for name in ("units_per_slot", "reserve_price"):
            if self.market == "price_taker" and getattr(self, name) is not None:
                raise ValueError(f"{name}: only for price makers. Set market to 'price_maker'")
        if self.reserve_price is not None and self.is_dated:
            raise ValueError("reserve_price: the price series sets the reserve. Give one of them")
        return self
