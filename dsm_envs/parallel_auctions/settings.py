"""Settings of the parallel auctions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Number, Positive, Range, Settings
from dsm_envs.core.sources import Source, source_or

MAX_SLOTS = 1440
MAX_DAYS = 366
DRAWN_PRICES = ("truncated_normal", "uniform")

RelativeStd = Annotated[Number, Field(ge=1e-6, le=1e6)]


class AuctionSettings(Settings):
    """A range is drawn from anew in every episode, for each household where it is theirs."""

    drawn_names = DRAWN_PRICES
    size_names = ("n_households", "n_slots", "days_per_episode")

    market: Literal["price_taker", "price_maker"] = "price_taker"
    """Whether households meet given prices, or compete for a limited number of units."""

    prices: Annotated[str | Source, source_or(*DRAWN_PRICES, "synthetic")] = "truncated_normal"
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
        return self.prices not in DRAWN_PRICES

    @property
    def knows_distribution(self) -> bool:
        """The paper's setting. Otherwise households know earlier days only."""
        return self.market == "price_taker" and not self.is_dated

    @property
    def episode_bytes(self) -> int:
        days = self.days_per_episode + (0 if self.knows_distribution else self.history_days)
        return self.n_slots * (35 * days + self.n_households * (110 + 8 * self.days_per_episode))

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
        if self.reward == "expected" and not self.knows_distribution:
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
