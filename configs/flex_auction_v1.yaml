mechanism: dsm/FlexAuction-v1
description: One learner picks among its exact plans, and an ask, against fifteen selfish households
arrangement: solo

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
