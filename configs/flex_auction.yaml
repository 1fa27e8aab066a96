mechanism: flex_auction
description: One learner plans its devices by the hour and bids against seven selfish households
arrangement: solo

env:
  n_households: 8
  n_slots: 24

wrap:
  per_entry:  # what the shared network needs; it solves nothing
  practice:  # pays losing bids too, or a beginner would hardly ever be paid
    weight: 1.0
    discomfort_weight: 0.7

train:
  steps: 2_000_000
  copies: 32
  network: shared
  hidden: [32, 32]
  log_std_init: -0.9
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    gamma: 0.0
    tries: 8
  sac:
    learning_rate: 3e-3
    gamma: 0.0
    buffer_size: 30_000
    learning_starts: 1000
    batch_size: 128
    ent_coef: auto_0.01
  td3:
    learning_rate: 3e-3
    gamma: 0.0
    buffer_size: 30_000
    learning_starts: 1000
    batch_size: 128
    n_critics: 1
    action_noise: {sigma: 0.3}

evaluation:
  episodes: 300
