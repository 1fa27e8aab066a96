mechanism: flex_auction
description: One learner plans its devices by the hour and bids against seven selfish households
arrangement: solo

env:
  n_households: 8
  n_slots: 24

wrap:
  per_entry:  # what the shared network needs; it solves nothing
  practice:  # pays losing bids too, or a beginner would hardly ever be paid
    weight: 4

train:
  steps: 200_000
  copies: 256
  network: shared
  hidden: [24, 24]
  log_std_init: -0.9
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 8e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    gamma: 0.2
    gae_lambda: 0.7

evaluation:
  episodes: 300
