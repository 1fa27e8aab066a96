mechanism: rebate_game
description: The paper's figure 3, with both kinds of battery
arrangement: self_play

env:
  n_households: 100
  days_per_episode: 21
  home_battery: {control: overuse}
  community_battery: {capacity_kwh: 90}

train:
  steps: 1_000_000
  copies: 10
  log_std_init: -0.7
  final_learning_rate_share: 0.0
  ppo: {learning_rate: 2e-3, n_steps: 5, batch_size: 500, n_epochs: 4, gamma: 0.0}

evaluation:
  episodes: 30
