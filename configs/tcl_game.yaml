mechanism: tcl_game
description: Eight coolers with one shared policy take turns under peak pricing
arrangement: self_play

env:
  n_households: 8
  max_rounds: 3

wrap:
  preferences:
  difference_reward: {peak_softness_kw: 1.0}

train:
  steps: 300_000
  copies: 32
  network: shared
  hidden: [16, 16, 16]
  neighbours: 1
  log_std_init: -2.0
  final_learning_rate_share: 0.0
  validation_episodes: 8  # `central` takes about half a second on each
  ppo:
    learning_rate: 5e-3
    n_steps: 2
    batch_size: 128
    n_epochs: 2
    gamma: 0.0  # the next turn is another household's
    tries: 8
  sac:
    learning_rate: 3e-3
    gamma: 0.0
    buffer_size: 30_000
    learning_starts: 1000
    batch_size: 128
    ent_coef: auto_0.001
  td3:
    learning_rate: 3e-3
    gamma: 0.0
    buffer_size: 30_000
    learning_starts: 1000
    batch_size: 128
    n_critics: 1
    action_noise: {sigma: 0.15}

evaluation:
  episodes: 60
