mechanism: dsm/TCLGame-v1
description: Eight coolers take turns with one shared policy, each paid what its move saves
arrangement: self_play

wrap:
  preferences:
  potential_reward: {peak_softness_kw: 0.6}

train:
  steps: 900_000
  copies: 32
  network: shared
  hidden: [16, 16, 16]
  neighbours: 1
  log_std_init: -2.2
  final_learning_rate_share: 0.0
  validation_episodes: 8
  ppo:
    learning_rate: 3e-3
    n_steps: 2
    batch_size: 256
    n_epochs: 3
    gamma: 0.0  # the next turn is another household's
    tries: 8

evaluation:
  episodes: 60
