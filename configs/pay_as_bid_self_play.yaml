mechanism: dsm/PayAsBid-v1
description: Eight bidders with one shared policy learn what share of their values to bid
arrangement: self_play

wrap:
  scarcity:
  value_share: {highest: 1.0}

train:
  steps: 6_000_000
  copies: 32
  network: shared
  hidden: [32, 32]
  activation: elu
  log_std_init: -2.0
  final_learning_rate_share: 0.0
  validation_episodes: 200
  ppo:
    learning_rate: 1.5e-3  # at 5e-3, some seeds jump to bidding their whole values, and stay
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
    initial_action: 0.3
