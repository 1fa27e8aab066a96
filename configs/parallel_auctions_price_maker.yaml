mechanism: parallel_auctions
description: Eight households with one shared policy compete for two units a slot
arrangement: self_play

env:
  market: price_maker
  n_households: 8
  history_days: 7

train:
  steps: 1_500_000
  copies: 16
  network: shared
  hidden: [16, 16, 16]
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
