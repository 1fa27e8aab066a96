mechanism: flex_auction
description: A neighbourhood of 100 households with one shared policy, by the quarter of an hour
arrangement: self_play

env:
  n_households: 100

wrap:
  per_entry:
  practice:  # pays losing bids too, or a beginner would hardly ever be paid
    weight: 4

train:
  steps: 50_000
  copies: 2
  network: shared
  hidden: [24, 24]
  log_std_init: -0.9
  final_learning_rate_share: 0.0
  evaluations: 0  # at this size, each would take as long as the final one
  ppo:
    learning_rate: 8e-3
    n_steps: 4
    batch_size: 200
    n_epochs: 2
    gamma: 0.2
    gae_lambda: 0.7

evaluation:
  episodes: 2  # each round needs the best responses of 100 households
  baselines: [selfish]  # `estimating` would solve a frontier for each of them in each round
