format_version: 1
mechanism: parallel_auctions
description: ''
arrangement: solo
rivals: null
groups: null
seed: 0
wrap: {}
train:
  algorithm: td3
  steps: 128
  copies: 4
  network: shared
  hidden:
  - 4
  critic_hidden: null
  activation: null
  neighbours: 0
  log_std_init: 0.0
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 1.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 0
  validation_episodes: 32
  validation_baselines: null
  checkpoint_every_s: 30.0
  td3:
    buffer_size: 1000000
    learning_starts: 16
    batch_size: 8
    tau: 0.005
    gamma: 0.99
    train_freq: 1
    gradient_steps: 1
    n_steps: 1
    n_critics: 2
    learning_rate: 0.001
    action_noise:
      sigma: 0.1
      kind: normal
    policy_delay: 2
    target_policy_noise: 0.2
    target_noise_clip: 0.5
evaluation:
  episodes: 8
  baselines: []
  seed: 0
trackers: {}
env:
  n_households: 2
  test_from: null
  market: price_maker
  prices: truncated_normal
  n_slots: 4
  backup_price: 0.15
  energy_per_slot_kwh: 1.0
  slots_needed: null
  window_slots: null
  relative_std:
  - 0.1
  - 0.5
  reward: sampled
  history_days: 28
  days_per_episode: 1
  units_per_slot: null
  reserve_price: null
