mechanism: dsm/PlanAuction-v1
description: One bidder among 99 truthful ones, as many as in the paper
arrangement: solo

env:
  n_households: 100

train:
  steps: 8192
  copies: 8
  network: shared
  hidden: [16, 16]
  activation: elu
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  evaluations: 0  # at this size, each would take as long as the final one
  ppo:
    learning_rate: 1e-2
    n_steps: 1
    batch_size: 64
    n_epochs: 4
    gamma: 0.0
    tries: 8

evaluation:
  episodes: 50
  baselines: [random]  # the search for `constant` would take longer than the training
