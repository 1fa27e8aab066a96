format_version: 1
mechanism: parallel_auctions
description: ''
arrangement: independent
rivals: null
groups: null
seed: 0
wrap:
  price_shapes: {}
train:
  algorithm: ppo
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
  normalise_observations: true
  evaluations: 0
  validation_episodes: 32
  validation_baselines: null
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.0003
    n_steps: 2
    batch_size: 8
    n_epochs: 10
    gamma: 0.0
    gae_lambda: 0.95
    clip_range: 0.2
    clip_range_vf: null
    normalize_advantage: true
    ent_coef: 0.0
    vf_coef: 0.5
    max_grad_norm: 0.5
    use_sde: false
    sde_sample_freq: -1
    target_kl: null
    ortho_init: true
    initial_action: 0.0
    tries: 2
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
