mechanism: dsm/PayAsBid-v1
description: One bidder learns what share of its values to bid, among seven who bid a fixed share
arrangement: solo

wrap:
  scarcity:
  value_share: {highest: 1.0}

train:
  steps: 2_500_000
  copies: 64
  network: shared
  hidden: [32, 32]
  activation: elu
  log_std_init: -2.0
  final_learning_rate_share: 0.0
  validation_episodes: 200
  ppo:
    learning_rate: 8e-4  # larger steps push bids so low that they never win, and so never learn
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
    initial_action: 0.3
