mechanism: dsm/TCLRealTime-v1
description: Eight coolers with one shared policy switch on and off through the day
arrangement: self_play

wrap:
  congestion_toll:
  discrete:

train:
  steps: 14_000_000
  copies: 96
  hidden: [64, 64]
  final_learning_rate_share: 0.0
  evaluations: 5
  validation_episodes: 16
  validation_baselines: [rule, day_ahead]
  ppo:
    learning_rate: 2e-3
    n_steps: 24
    batch_size: 3072
    n_epochs: 2
    gamma: 0.99
    gae_lambda: 0.7
    ent_coef: 0.02  # at 0.15, households never begin to take turns

evaluation:
  episodes: 60
