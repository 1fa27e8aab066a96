format_version: 1
mechanism: dsm/TCLGame-v1
description: ''
arrangement: self_play
rivals: null
learner: 0
groups: null
seed: 4
env:
  n_households: 8
  test_from: null
  hold_out_validation: true
  households: null
  instance: null
  n_tcls: null
  mode: cool
  n_slots: 96
  cost: peak
  energy_price: null
  prices: tariff
  peak_charge: 1.0
  quadratic_a: null
  quadratic_c: null
  load: synthetic
  daily_base_kwh: null
  temperature: synthetic
  outdoor_c: null
  season_threshold_c: null
  power_kw:
  - 1.5
  - 3.5
  efficiency:
  - 3.0
  - 3.2
  resistance_c_per_kw:
  - 5.0
  - 8.0
  capacitance_kwh_per_c:
  - 0.5
  - 4.2
  low_c:
  - 18.0
  - 22.0
  band_width_c:
  - 2.0
  - 4.0
  away_chance: 0.4
  moves: in_turn
  max_rounds: 3
wrap:
  preferences: {}
  potential_reward:
    peak_softness_kw: 0.6
train:
  algorithm: ppo
  steps: 900000
  start_from: null
  copies: 32
  network: shared
  hidden:
  - 16
  - 16
  - 16
  critic_hidden: null
  activation: null
  neighbours: 1
  log_std_init: -2.2
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 0.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 10
  validation_episodes: 8
  validation_baselines: null
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.003
    n_steps: 2
    batch_size: 256
    n_epochs: 3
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
    tries: 8
evaluation:
  episodes: 60
  baselines: null
  seed: 0
  exploitability: null
  redrawn_episodes: 400
  deviator_episodes: 24576
trackers: {}
