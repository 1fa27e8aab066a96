format_version: 1
mechanism: dsm/RebateGame-v1
description: ''
arrangement: self_play
rivals: null
learner: 0
groups: null
seed: 0
env:
  n_households: 32
  test_from: null
  hold_out_validation: true
  scheme:
    kind: rebate
    scale: 2.0
    power: 3
    rate: null
  price:
  - 0.25
  levels: 11
  days_per_episode: 5
  event_starts:
  - 17.0
  event_hours: 4.0
  bound_kw: null
  baseline_days: 10
  baseline_kw: null
  discomfort:
  - 0.005
  - 0.02
  busy_chance: 0.2
  busy_factor: 30.0
  home_battery: null
  community_battery: null
  load: simulator
  flexible_share: 0.5
  temperature: temperate
  forecast_error: 0.1
  households: null
  instance: null
wrap: {}
train:
  algorithm: ppo
  steps: 1000000
  start_from: null
  copies: 32
  network: mlp
  hidden:
  - 64
  - 64
  critic_hidden: null
  activation: null
  neighbours: 0
  log_std_init: -0.7
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 0.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 10
  validation_episodes: 32
  validation_baselines: null
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.002
    n_steps: 5
    batch_size: 512
    n_epochs: 4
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
    tries: 1
evaluation:
  episodes: 500
  baselines: null
  seed: 0
  exploitability: null
  redrawn_episodes: 400
  deviator_episodes: 24576
trackers: {}
