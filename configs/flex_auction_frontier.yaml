mechanism: flex_auction
description: The same auction with the planning solved; the learner picks a frontier point and an ask
arrangement: solo

env:
  n_households: 8
  n_slots: 24

wrap:
  frontier:

train:
  steps: 12_000  # each step solves eight frontiers
  copies: 64
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 3e-3
    n_steps: 8
    batch_size: 128
    n_epochs: 8
    gamma: 0.9

evaluation:
  episodes: 300
