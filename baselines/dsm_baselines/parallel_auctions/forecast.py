"""A linear forecast of the day's prices, fitted on the training days."""

import numpy as np

from dsm_envs.parallel_auctions.observation import daily_profiles
from dsm_envs.parallel_auctions.state import Outlook
from dsm_envs.support.arrays import Floats

_CARRY_OVER_HOURS = 4.0


class LinearForecast:
    """Predicts min(price, backup price), in shares of the backup price.

    The regressors are the slot's recent means, its mean on like days and on the same weekday,
    its last two prices, and the last evening's surprise as it fades through the night. Each
    comes with its mean over the day, so that the day's shape and its level get their own
    weights. All slots share the weights.
    """

    def __init__(self, outlook: Outlook, prices: Floats, backup_price: float) -> None:
        """`prices` is `[days, slots]`: what followed each row of `outlook`."""
        self._backup_price = backup_price
        regressors, shares = self._regressors(outlook), prices / backup_price
        flat = regressors.reshape(-1, regressors.shape[-1])
        self._weights = np.linalg.lstsq(flat, _capped(shares).ravel())[0]
        self.errors = shares - regressors @ self._weights
        """`[days, slots]`: how the training days' prices differed from the forecast."""

    def predict(self, outlook: Outlook) -> Floats:
        return self._regressors(outlook) @ self._weights

    def _regressors(self, outlook: Outlook) -> Floats:
        history = _capped(outlook.history / self._backup_price)
        profiles = list(daily_profiles(history, outlook).values())
        hours = np.arange(history.shape[2]) * 24 / history.shape[2]
        last_surprise = history[:, -1, -1:] - history[:, :, -1].mean(axis=1, keepdims=True)
        profiles.append(last_surprise * np.exp(-hours / _CARRY_OVER_HOURS))
        levels = [profile.mean(axis=1, keepdims=True) for profile in profiles]
        return np.stack(np.broadcast_arrays(*profiles, *levels, np.ones(1)), axis=-1)


def _capped(shares: Floats) -> Floats:
    """A few deeply negative hours would otherwise decide a least-squares fit."""
    return np.clip(shares, -1.0, 1.0)
