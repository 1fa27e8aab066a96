mechanism: rebate_game
description: 32 households with one shared policy, between two equilibria
arrangement: self_play

env:
  n_households: 32  # in a smaller group, one household can more often start the rebate alone

train:
  steps: 1_000_000
  copies: 32
  hidden: [64, 64]
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 2e-3
    n_steps: 5
    batch_size: 512
    n_epochs: 4
    gamma: 0.0  # no action changes a later event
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

evaluation:
  episodes: 500

# Applied when a file takes the place of the simulator. It asks for 8 days of a home, not 15.
with_series:
  load:
    env:
      baseline_days: 5
      days_per_episode: 3
