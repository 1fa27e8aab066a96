mechanism: plan_auction
description: One bidder among seven truthful ones, with twelve plans and VCG payments
arrangement: solo

train:
  steps: 2_000_000
  copies: 256
  network: shared
  hidden: [16, 16]
  log_std_init: -1.0
  final_learning_rate_share: 0.0
  validation_episodes: 200
  ppo:
    learning_rate: 1e-2
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
