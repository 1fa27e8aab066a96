# From the checkout: dsm train examples/community/config.yaml
mechanism: dsm/TCLGame-v1
description: Twelve homes of one street take turns to plan their cooling
arrangement: self_play

env:
  households: homes.yaml
  peak_charge: 0.8

wrap:
  preferences:
  potential_reward: {peak_softness_kw: 1.0}

train:
  steps: 100_000
  copies: 32
  network: shared
  hidden: [16, 16, 16]
  neighbours: 1
  log_std_init: -2.0
  final_learning_rate_share: 0.0
  evaluations: 4
  validation_episodes: 8
  ppo: {learning_rate: 5e-3, n_steps: 2, batch_size: 128, n_epochs: 2, gamma: 0.0, tries: 8}

evaluation:
  episodes: 20
  baselines: [rule, best_response]
