mechanism: flex_auction
description: One learner plans its devices by the hour and bids against three selfish households
arrangement: solo

env:
  n_households: 4
  n_slots: 24

wrap:
  per_entry:  # what the shared network needs; it solves nothing

train:
  steps: 250_000
  copies: 256
  network: shared
  hidden: [24, 24]
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 6e-3
    n_steps: 8
    batch_size: 256
    n_epochs: 2
    gamma: 0.7
    gae_lambda: 0.7

evaluation:
  episodes: 400
