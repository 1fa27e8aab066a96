mechanism: flex_auction
description: The thesis's four households, first signals and winner rule, in self-play
arrangement: self_play

env:
  households: thesis
  n_households: 4
  winner_rule: best_profile
  budget: 120  # the thesis gives none; this covers the rewards that it reports

wrap:
  per_entry:
  practice:  # pays losing bids too, or a beginner would hardly ever be paid
    weight: 4

train:
  steps: 50_000
  copies: 32
  network: shared
  hidden: [24, 24]
  log_std_init: -0.9
  final_learning_rate_share: 0.0
  evaluations: 0  # at this size, each would take as long as the final one
  ppo:
    learning_rate: 8e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    gamma: 0.2
    gae_lambda: 0.7

evaluation:
  episodes: 8  # the devices and signals are fixed, so days differ only in base load
