# Settings that the conformance tests run, beside the defaults.
- {reward: expected, prices: uniform}
- {prices: synthetic, days_per_episode: 2, history_days: 7}
- {market: price_maker, days_per_episode: 3, history_days: 3}
