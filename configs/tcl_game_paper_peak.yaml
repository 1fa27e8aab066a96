mechanism: tcl_game
description: The paper's 201 households, 70 with a cooler, under its peak cost
arrangement: self_play

env:
  n_households: 201
  n_tcls: 70
  cost: peak
  outdoor_c: 35
  daily_base_kwh: 10.0  # with the coolers, about the paper's 2,991 kWh a day
  max_rounds: 30

wrap:
  precooling: {knots: 96}
  difference_reward:

train:
  steps: 250_000
  copies: 32
  network: shared
  hidden: [16, 16, 16]
  neighbours: 4
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  evaluations: 0  # at this size, each would take as long as the final one
  ppo:
    learning_rate: 5e-3
    n_steps: 64
    batch_size: 256
    n_epochs: 2
    gamma: 0.0  # the next turn is another household's

evaluation:
  episodes: 4
  baselines: [best_response, equilibrium_from_empty, random]  # tuning `constant` is slow at this size
