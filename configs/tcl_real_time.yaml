mechanism: dsm/TCLRealTime-v1
description: Eight coolers with one shared policy switch on and off through the day
arrangement: self_play

wrap:
  congestion_toll:
  long_turns:
  discrete:

train:
  steps: 28_000_000
  copies: 96
  hidden: [48, 48]
  activation: relu
  final_learning_rate_share: 0.0
  evaluations: 5
  validation_episodes: 16
  validation_baselines: [rule, day_ahead]
  ppo:
    learning_rate: 3e-3
    n_steps: 96  # whole days, or each update would see one time of day
    batch_size: 2304
    n_epochs: 1
    gamma: 0.99
    gae_lambda: 0.85
    ent_coef: 0.01  # at 0.15, households never begin to take turns

evaluation:
  episodes: 60
