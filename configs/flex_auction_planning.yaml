mechanism: dsm/FlexAuction-v1
description: One learner plans its devices by the hour and bids against fifteen selfish households
arrangement: solo

wrap:
  per_entry:  # what the shared network needs; it solves nothing
  practice:  # pays losing bids too, or a beginner would hardly ever be paid
    discomfort_weight: 0.7
    every_round: true  # with gamma at 0, a learner gains nothing by losing to be paid again

train:
  steps: 1_500_000
  copies: 32
  network: shared
  hidden: [32, 32]
  activation: silu
  log_std_init: -0.9
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    gamma: 0.0
    tries: 8

evaluation:
  episodes: 300
