mechanism: dsm/TCLRealTime-v1
description: Eight coolers with one shared policy switch on and off through the day
arrangement: self_play

wrap:
  congestion_toll:
  discrete:

train:
  steps: 4_000_000
  copies: 64
  hidden: [64, 64]
  final_learning_rate_share: 0.0
  evaluations: 5
  validation_episodes: 16
  validation_baselines: [rule, day_ahead]
  ppo:
    learning_rate: 3e-3
    n_steps: 24
    batch_size: 2048
    n_epochs: 2
    gamma: 0.99
    gae_lambda: 0.7
    ent_coef: 0.03  # at 0.15, households never begin to take turns

evaluation:
  episodes: 60
