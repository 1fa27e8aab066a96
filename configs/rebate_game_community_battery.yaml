mechanism: rebate_game
description: The paper's figure 2, with 110 kWh credited evenly
arrangement: self_play

env:
  n_households: 100
  days_per_episode: 21
  community_battery: {capacity_kwh: 110}

train:
  steps: 1_000_000
  copies: 10
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  ppo: {learning_rate: 2e-3, n_steps: 5, batch_size: 500, n_epochs: 4, gamma: 0.0}

evaluation:
  episodes: 30
