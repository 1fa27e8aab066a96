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
  sac:
    learning_rate: 5e-3
    gamma: 0.0
    buffer_size: 100_000
    learning_starts: 5000
    ent_coef: auto_0.01
  td3:
    learning_rate: 5e-3
    gamma: 0.0
    buffer_size: 100_000
    learning_starts: 5000
    n_critics: 1
    action_noise: {sigma: 0.3}
