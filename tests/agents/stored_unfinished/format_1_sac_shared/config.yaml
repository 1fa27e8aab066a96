format_version: 1
mechanism: parallel_auctions
description: Eight households with one shared policy compete for two units a slot
arrangement: self_play
rivals: null
groups: null
seed: 0
wrap: {}
train:
  algorithm: sac
  steps: 288
  copies: 2
  network: shared
  hidden:
  - 4
  critic_hidden: null
  activation: null
  neighbours: 0
  log_std_init: -0.7
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 0.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 0
  validation_episodes: 32
  validation_baselines: null
  checkpoint_every_s: 1.0e-09
  sac:
    buffer_size: 1000000
    learning_starts: 40
    batch_size: 8
    tau: 0.005
    gamma: 0.99
    train_freq: 1
    gradient_steps: 1
    n_steps: 1
    n_critics: 2
    learning_rate: 0.0003
    action_noise: null
    ent_coef: auto
    target_update_interval: 1
    target_entropy: auto
    use_sde: false
    sde_sample_freq: -1
    use_sde_at_warmup: false
evaluation:
  episodes: 2
  baselines: []
  seed: 0
trackers: {}
env:
  n_households: 3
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
  history_days: 7
  days_per_episode: 3
  units_per_slot: null
  reserve_price: null
