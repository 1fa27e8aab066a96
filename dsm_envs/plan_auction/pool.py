"""The homes that episodes draw from, valued once and kept in the user's cache folder."""

import contextlib
import hashlib
import io
import logging
import os
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from dsm_envs.plan_auction.appliances import draw_households
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.valuation import Valuations, value_plans
from dsm_envs.support.atomic import replace_file

_SETTINGS_USED = {"appliance_share", "storage_share", "household_storage", "pool_size", "split"}
_MODULES_USED = ("appliances", "pool", "storage", "valuation")
_STREAMS = {"train": 0, "test": 1, "validation": 2}
_DIGEST_BYTES = hashlib.sha256().digest_size
_PROGRESS_EVERY_S = 15

_log = logging.getLogger("dsm_envs")


def cache_folder() -> Path:
    if chosen := os.environ.get("DSM_CACHE_DIR"):
        return Path(chosen).expanduser()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    return Path(os.path.expanduser(root), "dsm-envs")  # noqa: PTH111


def household_pool(settings: PlanSettings) -> Valuations:
    """A file counts only if its checksum matches its content, these settings and this code."""
    plans = allowances(settings.plans)
    recipe = settings.model_dump_json(include=_SETTINGS_USED).encode()
    key = _digest(_code_digest(), recipe, plans.tobytes(), settings.price.tobytes())
    path = cache_folder() / "plan_auction" / f"{key.hex()[:32]}.pool"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if checksum == _digest(key, content):
            with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
                return Valuations(**arrays)
    _log.warning(
        f"Valuing {len(plans)} plans for {settings.pool_size} homes. Only a first run waits."
    )
    rng = np.random.default_rng([0, _STREAMS[settings.split]])
    households = draw_households(
        rng,
        settings.pool_size,
        settings.appliance_share,
        settings.storage_share,
        settings.household_storage,
    )
    pool = value_plans(households, plans, settings.price, _progress_log())
    _store(path, key, pool)
    return pool


def _progress_log() -> Callable[[float], None]:
    told = time.monotonic()

    def tell(done: float) -> None:
        nonlocal told
        if time.monotonic() - told >= _PROGRESS_EVERY_S:
            told = time.monotonic()
            _log.info(f"Valuing: {done:.0%}")

    return tell


def _store(path: Path, key: bytes, pool: Valuations) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **vars(pool))
    try:
        replace_file(path, _digest(key, buffer.getvalue()) + buffer.getvalue())
    except OSError as error:
        _log.warning(
            f"{path.parent}: the valuations cannot be kept ({error.strerror}). "
            "Set DSM_CACHE_DIR to a folder that can be written."
        )


@cache
def _code_digest() -> bytes:
    sources = [(files(__package__) / f"{name}.py").read_bytes() for name in _MODULES_USED]
    # NumPy does not promise the same random draws across versions.
    return _digest(np.__version__.encode(), *sources)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()
