"""The homes that episodes draw from, valued once and kept in the user's cache folder."""

import io
import logging
import time
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from dsm_envs.core.milp import SolverOptions
from dsm_envs.plan_auction.appliances import Household, draw_households
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.proofs import prove_plans
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.storage import as_battery
from dsm_envs.plan_auction.valuation import Valuations, value_plans
from dsm_envs.support.arrays import Floats
from dsm_envs.support.cache import cache_folder, digest, read_checked, write_checked

_SETTINGS_USED = {"appliance_share", "storage_share", "household_storage", "pool_size", "split"}
_MODULES_USED = ("appliances", "instance", "models", "pool", "proofs", "storage", "valuation")
_SHIPPED = Path(__file__).with_name("pools")
_STREAMS = {"train": 0, "test": 1, "validation": 2}
_PROGRESS_EVERY_S = 15

_log = logging.getLogger("dsm_envs")


def household_pool(settings: PlanSettings) -> Valuations:
    """The user's own homes in their order, or else the split's drawn ones."""
    if settings.listed:
        return _listed(settings)
    recipe = settings.model_dump_json(include=_SETTINGS_USED)
    return _kept(settings, recipe, lambda: _searched(settings, drawn_homes(settings)))


def drawn_homes(settings: PlanSettings) -> list[Household]:
    return draw_households(
        np.random.default_rng([0, _STREAMS[settings.split]]),
        settings.pool_size,
        settings.appliance_share,
        settings.storage_share,
        settings.household_storage,
    )


def shipped_file(homes: Sequence[Household], plans: Floats, price: Floats) -> Path:
    """Where the package has these homes' values, if they are a default pool. Named by content."""
    parts = [plans, price]
    for home in homes:
        parts += [home.first, home.value, home.energy, np.array(as_battery(home.storage))]
    # Powers can differ between platforms in the last digit.
    key = digest(*(part.astype("<f4").tobytes() for part in parts))
    return _SHIPPED / f"{key.hex()[:16]}.npz"


def _listed(settings: PlanSettings) -> Valuations:
    slots, listed = len(settings.price), settings.listed
    entries = [home for home in listed if home.values is None]
    without = [index for index, home in enumerate(entries) if not home.storage]
    for index in without[: round(settings.storage_share * len(without))]:
        entries[index] = entries[index].model_copy(update={"storage": settings.household_storage})
    parts = [Valuations.given(home.values, slots) for home in listed if home.values is not None]
    if entries:
        value = _proven if settings.instance else _searched
        recipe = value.__name__ + "".join(home.model_dump_json() for home in entries)
        parts.append(
            _kept(settings, recipe, lambda: value(settings, [e.household(slots) for e in entries]))
        )
    places = np.argsort([home.values is None for home in listed], kind="stable")
    return Valuations.joined(parts).take(places.argsort())


def _searched(settings: PlanSettings, homes: Sequence[Household]) -> Valuations:
    plans = allowances(settings.plans)
    if (path := shipped_file(homes, plans, settings.price)).is_file():
        return _read(path)
    return value_plans(homes, plans, settings.price, _progress_log(len(plans), len(homes)))


def _proven(settings: PlanSettings, homes: Sequence[Household]) -> Valuations:
    plans, rows = allowances(settings.plans), []
    tell = _progress_log(len(plans), len(homes))
    for home in homes:
        rows.append(prove_plans(home, plans, settings.price, SolverOptions()))
        tell(len(rows) / len(homes))
    return Valuations.joined(rows)


def _kept(settings: PlanSettings, recipe: str, value: Callable[[], Valuations]) -> Valuations:
    """A file counts only if its checksum matches its content, these settings and this code."""
    menu = allowances(settings.plans).tobytes(), settings.price.tobytes()
    key = digest(_code_digest(), recipe.encode(), *menu)
    path = cache_folder() / "plan_auction" / f"{key.hex()[:32]}.pool"
    if (content := read_checked(path, key)) is not None:
        return _read(io.BytesIO(content))
    pool, buffer = value(), io.BytesIO()
    np.savez(buffer, **vars(pool))
    write_checked(path, key, buffer.getvalue())
    return pool


def _read(file: Path | io.BytesIO) -> Valuations:
    with np.load(file, allow_pickle=False) as arrays:
        return Valuations(**arrays)


def _progress_log(plans: int, homes: int) -> Callable[[float], None]:
    _log.warning(f"Valuing each home's plans ({homes} × {plans}). Only a first run waits.")
    told = time.monotonic()

    def tell(done: float) -> None:
        nonlocal told
        if time.monotonic() - told >= _PROGRESS_EVERY_S:
            told = time.monotonic()
            _log.warning(f"Valuing: {done:.0%}")

    return tell


@cache
def _code_digest() -> bytes:
    sources = [(files(__package__) / f"{name}.py").read_bytes() for name in _MODULES_USED]
    sources += [file.read_bytes() for file in sorted(_SHIPPED.glob("*.npz"))]
    # NumPy does not promise the same random draws across versions.
    return digest(np.__version__.encode(), *sources)
