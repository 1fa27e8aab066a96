"""Means and scores with bootstrap intervals, paired by day."""

import numpy as np

from dsm_agents.evaluation.measures import Estimate
from dsm_envs.support.arrays import Floats

RESAMPLES = 2000
CONFIDENCE = 0.95
_RESAMPLED_DAYS_AT_ONCE = 4_000_000


class Bootstrap:
    """Every figure is resampled over the same days, so differences keep their pairing.

    Neighbouring real days resemble each other. Resampling them in circular blocks keeps the
    intervals from being too narrow.
    """

    def __init__(self, days: int, block_days: int, rng: np.random.Generator) -> None:
        self._days, self._block_days = days, max(1, min(block_days, days // 4))
        self._seed = int(rng.integers(2**63))

    def mean(self, values: Floats) -> Estimate:
        return _estimate(values.mean(), self._resampled_means(values))

    def score(self, policy: Floats, status_quo: Floats, reference: Floats) -> Estimate | None:
        """None where the reference cannot be told from the status quo."""
        gains, spans = policy - status_quo, reference - status_quo
        resampled_spans = self._resampled_means(spans)
        low, high = _interval(resampled_spans)
        if low <= 0 <= high or abs(spans.mean()) <= 1e-6 * np.abs(status_quo).mean():
            return None
        usable = resampled_spans != 0
        ratios = self._resampled_means(gains)[usable] / resampled_spans[usable]
        return _estimate(gains.mean() / spans.mean(), ratios)

    def _resampled_means(self, values: Floats) -> Floats:
        block = self._block_days
        block_means = np.mean([np.roll(values, -shift) for shift in range(block)], axis=0)
        blocks, rng = round(self._days / block), np.random.default_rng(self._seed)
        batches = np.array_split(
            range(RESAMPLES), 1 + RESAMPLES * blocks // _RESAMPLED_DAYS_AT_ONCE
        )
        picks = (rng.integers(self._days, size=(len(batch), blocks)) for batch in batches)
        return np.concatenate([block_means[days].mean(axis=1) for days in picks])


def _interval(resampled: Floats) -> tuple[float, float]:
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low) + 0.0, float(high) + 0.0


def _estimate(mean: float, resampled: Floats) -> Estimate:
    return Estimate(float(mean) + 0.0, *_interval(resampled))
