format_version: 1
mechanism: dsm/FlexAuction-v1
description: ''
arrangement: solo
rivals: null
learner: 0
groups: null
seed: 0
env:
  n_households: 16
  test_from: null
  hold_out_validation: true
  n_slots: 24
  winner_rule: net_value
  value: 2.0
  budget: null
  min_reward_kwh: 0.0
  ties: draw
  max_rounds: null
  signal_levels: 5
  dead_band_kwh: 3.0
  large_gap_kwh: null
  target_kw: null
  delivery_noise_kwh: 0.0
  fine_tolerance_kwh: 0.1
  fine_per_kwh: 1.0
  diagnostics: true
  households: drawn
  instance: null
  shiftables:
  - 1
  - 1
  heat_pumps:
  - 1
  - 1
  vehicles:
  - 0
  - 1
  batteries:
  - 0
  - 1
  discomfort_scale:
  - 0.5
  - 2.0
  heat_pump_kw:
  - 1.5
  - 3.0
  comfort_band_c: 1.5
  vehicle_rates_kw:
  - 3.7
  battery_capacity_kwh:
  - 4.0
  - 8.0
  battery_rates_kw:
  - 2.0
  battery_discharge_rates_kw: null
  battery_depth_weight: 1.6
  battery_power_weight: 0.05
  battery_soc_weight: 1.0
  charge_efficiency: 1.0
  discharge_efficiency: 1.0
  self_discharge_per_hour: 0.0
  generation_peak_kw:
  - 0.0
  - 4.0
  load: synthetic
  generation: solar
  temperature: temperate
wrap:
  frontier: {}
train:
  algorithm: ppo
  steps: 150000
  start_from: null
  copies: 32
  network: mlp
  hidden:
  - 64
  - 64
  critic_hidden: null
  activation: null
  neighbours: 0
  log_std_init: -1.0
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
    learning_rate: 0.001
    n_steps: 2
    batch_size: 256
    n_epochs: 4
    gamma: 0.0
    gae_lambda: 0.95
    clip_range: 0.2
    clip_range_vf: null
    normalize_advantage: true
    ent_coef: 0.02
    vf_coef: 0.5
    max_grad_norm: 0.5
    use_sde: false
    sde_sample_freq: -1
    target_kl: null
    ortho_init: true
    initial_action: 0.0
    tries: 16
evaluation:
  episodes: 300
  baselines: null
  seed: 0
  exploitability: null
  redrawn_episodes: 400
  deviator_episodes: 24576
trackers: {}
