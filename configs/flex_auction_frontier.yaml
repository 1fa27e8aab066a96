mechanism: flex_auction
description: The same auction with the planning solved; the learner picks a frontier point and an ask
arrangement: solo

env:
  n_households: 8
  n_slots: 24

wrap:
  frontier:

train:
  steps: 150_000
  copies: 32
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 1e-3
    n_steps: 2
    batch_size: 256
    n_epochs: 4
    ent_coef: 0.02
    gamma: 0.0
    tries: 16

evaluation:
  episodes: 300
