format_version: 1
mechanism: rebate_game
description: 32 households with one shared policy, between two equilibria
arrangement: self_play
rivals: null
groups: null
seed: 0
wrap: {}
train:
  algorithm: ppo
  steps: 72
  copies: 2
  network: mlp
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
  ppo:
    learning_rate: 0.002
    n_steps: 2
    batch_size: 8
    n_epochs: 1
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
  episodes: 2
  baselines: []
  seed: 0
trackers: {}
env:
  n_households: 3
  test_from: null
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
