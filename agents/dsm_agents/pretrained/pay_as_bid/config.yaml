format_version: 1
mechanism: dsm/PayAsBid-v1
description: ''
arrangement: solo
rivals: null
learner: 0
groups: null
seed: 4
env:
  n_households: 8
  test_from: null
  hold_out_validation: true
  payment_rule: pay_as_bid
  shaded_share: 0.675
  households: null
  instance: null
  plans:
  - FLAT_0.25
  - FLAT_0.5
  - FLAT_1
  - FLAT_1.5
  - U_0_19
  - U_0.5_19
  - U_1_19
  - U_0_9
  - U_0.5_9
  - D_0_18
  - D_0.5_18
  - D_1_18
  supplementary_price: mixed
  generation: solar_and_wind
  mean_capacity_kwh: 0.75
  appliance_share:
  - 0.1
  - 1.0
  storage_share: 0.0
  household_storage:
    capacity: 4.0
    charge_limit: 0.5
    charge_factor: 1.1111111111111112
    discharge_factor: 0.9090909090909091
    retention: 0.995619600573082
  provider_storage: null
  forecast_error: 0.0
  pool_size: 256
  solver:
    solver: highs
    time_limit_s: 10.0
    relative_gap: 0.0005
wrap:
  scarcity: {}
  value_share:
    highest: 1.0
train:
  algorithm: ppo
  steps: 2500000
  start_from: null
  copies: 64
  network: shared
  hidden:
  - 32
  - 32
  critic_hidden: null
  activation: elu
  neighbours: 0
  log_std_init: -2.0
  optimizer: adam
  weight_decay: 0.0
  final_learning_rate_share: 0.0
  normalise_rewards: true
  normalise_observations: false
  evaluations: 10
  validation_episodes: 200
  validation_baselines: null
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.0008
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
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
    initial_action: 0.3
    tries: 8
evaluation:
  episodes: 1000
  baselines: null
  seed: 0
  exploitability: null
  redrawn_episodes: 400
  deviator_episodes: 24576
trackers: {}
