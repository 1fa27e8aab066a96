format_version: 1
mechanism: dsm/TCLRealTime-v1
description: The same coolers begin by following a day-ahead plan, and may learn to
  depart from it
arrangement: self_play
rivals: null
learner: 0
groups: null
seed: 0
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
  day_ahead_plan: true
wrap:
  congestion_toll:
    exponent: 6.0
  from_plan: {}
train:
  algorithm: ppo
  steps: 3000000
  start_from: null
  copies: 32
  network: mlp
  hidden:
  - 32
  - 32
  critic_hidden: null
  activation: relu
  neighbours: 0
  log_std_init: -0.5
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 0.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 5
  validation_episodes: 16
  validation_baselines:
  - day_ahead
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.002
    n_steps: 96
    batch_size: 1536
    n_epochs: 1
    gamma: 0.99
    gae_lambda: 0.85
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
    initial_action: -0.8
    tries: 1
evaluation:
  episodes: 60
  baselines: null
  seed: 0
  exploitability: null
  redrawn_episodes: 400
  deviator_episodes: 24576
trackers: {}
