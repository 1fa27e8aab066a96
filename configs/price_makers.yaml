mechanism: dsm/PriceMakers-v1
description: Eight price makers with one shared policy, and little exploration
arrangement: self_play

train:
  steps: 1_500_000
  copies: 16
  network: shared
  hidden: [16, 16, 16]
  log_std_init: -2.3  # more noise hides how easily the noiseless policy is outbid
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
