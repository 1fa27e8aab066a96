"""What a household sees. Nothing here is given the day's prices."""

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.parallel_auctions.clearing import window_ranks
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import Households, Outlook
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import weekday
from dsm_envs.support.compiled import compiled

# Prices are scaled as bids are, so this is minus the backup price.
_LOWEST_PRICE = -3.0
_RECENT_DAYS = 7
PROFILES = ("all_days", "last_week", "last_two_days", "last_day", "like_days", "same_weekday")


class Observer:
    """Lays out and fills the observations and the global view for one set of settings."""

    def __init__(self, settings: AuctionSettings) -> None:
        self._settings = settings
        slots, homes = settings.n_slots, settings.n_households

        def by_slot(name: str, low: float = -1.0) -> Part:
            return Part(name, slots, low, per_action=True)

        public = [by_slot("mean_price", _LOWEST_PRICE)]
        if not settings.knows_distribution:
            public += [by_slot("price_std"), by_slot("last_day_price", _LOWEST_PRICE)]
            public += [by_slot("last_week_price", _LOWEST_PRICE)]
        elif settings.prices == "truncated_normal":
            public += [by_slot("normal_mean"), Part("normal_std")]
        if settings.is_dated:
            public += [by_slot("like_days_price", _LOWEST_PRICE), Part("weekday", 7)]
        if settings.days_per_episode > 1:
            public += [Part("days_played")]
        own = [Part("slots_needed"), by_slot("window"), by_slot("price_rank")]
        if settings.market == "price_maker":
            # Lets households that share a policy keep out of each other's way.
            own += [Part("household")]
        self._by_rank = _centred(np.arange(slots + 1) / slots).astype(np.float32)
        self._by_seat = np.linspace(-1, 1, homes)
        self.layout, self._public_layout = Layout(*own, *public), Layout(*public)
        self.state_layout = Layout(
            Part("slots_needed", homes), Part("window", homes * slots), *public
        )

    def observe(
        self, households: Households, outlook: Outlook, days_played: Ints, seats: Ints
    ) -> Floats:
        """`households` are those of each copy's `seats`, which may be fewer than all."""
        copies, slots = len(households), self._settings.n_slots
        public = self._public_layout.pack((copies,), self._public(outlook, days_played))
        ranks = window_ranks(outlook.mean_price[:, None], households.window)
        packed = np.empty((*households.slots_needed.shape, self.layout.size), dtype=np.float32)
        _fill(packed, households.slots_needed, households.window, ranks, self._by_rank, public)
        if "household" in self.layout.slices:
            packed[..., 1 + 2 * slots] = self._by_seat[seats]
        return packed

    def global_view(self, households: Households, outlook: Outlook, days_played: Ints) -> Floats:
        values = self._public(outlook, days_played)
        values["slots_needed"] = _centred(households.slots_needed / self._settings.n_slots)
        values["window"] = _centred(households.window).reshape(len(households), -1)
        return self.state_layout.pack((len(households),), values)

    def _public(self, outlook: Outlook, days_played: Ints) -> dict[str, Floats]:
        settings = self._settings
        values = {
            "mean_price": _centred(outlook.mean_price / settings.backup_price),
            "days_played": _centred(days_played[:, None] / settings.days_per_episode),
        }
        if settings.knows_distribution:
            values["normal_mean"] = _centred(outlook.normal_mean)
            values["normal_std"] = _centred(
                outlook.normal_std[:, :1] / max(0.5, settings.relative_std[1])
            )
            return values
        shares = np.minimum(outlook.history / settings.backup_price, 1.0)
        values["price_std"] = _centred(2 * shares.std(axis=1))
        values["last_day_price"] = _centred(shares[:, -1])
        values["last_week_price"] = _centred(shares[:, -_RECENT_DAYS:].mean(axis=1))
        if settings.is_dated:
            values["like_days_price"] = _centred(mean_of_days(shares, like_days(outlook)))
            values["weekday"] = _centred(weekday(outlook.date)[:, None] == np.arange(7))
        return values


@compiled
def _fill(
    packed: Floats, slots_needed: Ints, window: Bools, ranks: Ints, by_rank: Floats, public: Floats
) -> None:
    """As the layout has them: a household's own parts first, and the public ones last."""
    copies, homes, slots = window.shape
    for copy, home in np.ndindex(copies, homes):
        row, shared = packed[copy, home], public[copy]
        row[0] = by_rank[slots_needed[copy, home]]
        for slot in range(slots):
            row[1 + slot] = 2 * window[copy, home, slot] - 1
            row[1 + slots + slot] = by_rank[ranks[copy, home, slot]]
        tail = row[len(row) - len(shared) :]
        for entry in range(len(shared)):
            tail[entry] = shared[entry]


def like_days(outlook: Outlook) -> Bools:
    """The earlier days of the same kind as the coming one: working days, Saturdays or Sundays."""
    friday = 4
    earlier, coming = weekday(outlook.history_dates), weekday(outlook.date)[:, None]
    return np.maximum(earlier, friday) == np.maximum(coming, friday)


def mean_of_days(history: Floats, marked: Bools) -> Floats:
    """`[copies, slots]`: the mean over the marked days, or over all where none is marked."""
    weights = marked | ~marked.any(axis=1, keepdims=True)
    return ((weights / weights.sum(axis=1, keepdims=True))[:, None] @ history)[:, 0]


def daily_profiles(history: Floats, outlook: Outlook) -> dict[str, Floats]:
    """Means of `history`, the outlook's on any scale, over several choices of its days."""
    same_weekday = weekday(outlook.history_dates) == weekday(outlook.date)[:, None]
    means = [history[:, -days:].mean(axis=1) for days in (history.shape[1], _RECENT_DAYS, 2, 1)]
    means += [mean_of_days(history, marked) for marked in (like_days(outlook), same_weekday)]
    return dict(zip(PROFILES, means, strict=True))


def _centred(shares: Floats | Bools) -> Floats:
    return 2.0 * shares - 1.0
