mechanism: tcl_game
description: The same coolers learn set-points, with no solver behind their action
arrangement: self_play

env:
  n_households: 8
  max_rounds: 3

wrap:
  precooling: {knots: 96}
  difference_reward:

train:
  steps: 250_000
  copies: 256
  network: shared
  hidden: [16, 16, 16]
  neighbours: 4
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  validation_episodes: 8
  ppo:
    learning_rate: 5e-3
    n_steps: 8
    batch_size: 256
    n_epochs: 2
    gamma: 0.0  # the next turn is another household's

evaluation:
  episodes: 60
