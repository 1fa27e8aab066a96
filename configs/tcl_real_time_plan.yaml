mechanism: dsm/TCLRealTime-v1
description: The same coolers begin by following a day-ahead plan, and may learn to depart from it
arrangement: self_play

env:
  day_ahead_plan: true

wrap:
  congestion_toll: {exponent: 6}
  from_plan:

train:
  steps: 3_000_000
  copies: 32
  hidden: [32, 32]
  activation: relu
  log_std_init: -0.5
  final_learning_rate_share: 0.0
  evaluations: 5
  validation_episodes: 16
  validation_baselines: [day_ahead]
  ppo:
    learning_rate: 2e-3
    n_steps: 96
    batch_size: 1536
    n_epochs: 1
    gamma: 0.99
    gae_lambda: 0.85
    initial_action: -0.8

evaluation:
  episodes: 60
