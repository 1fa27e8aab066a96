mechanism: parallel_auctions
description: Eight households with one shared policy compete for two units a slot
arrangement: self_play

env:
  market: price_maker
  n_households: 8
  history_days: 7

train:
  steps: 600_000
  copies: 64
  network: shared
  hidden: [16, 16, 16]
  log_std_init: -1.2
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 8e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
