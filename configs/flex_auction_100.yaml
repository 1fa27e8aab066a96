mechanism: flex_auction
description: A neighbourhood of 100 households with one shared policy, by the quarter of an hour
arrangement: self_play

env:
  n_households: 100

wrap:
  per_entry:

train:
  steps: 50_000
  copies: 2
  network: shared
  hidden: [24, 24]
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 6e-3
    n_steps: 8
    batch_size: 200
    n_epochs: 2
    gamma: 0.7
    gae_lambda: 0.7

evaluation:
  episodes: 2  # each round needs the best responses of 100 households
