format_version: 1
mechanism: parallel_auctions
description: The paper's price taker, with σ, s and the window varying
arrangement: solo
seed: 0
wrap: {}
train:
  steps: 8192
  copies: 512
  network: shared
  hidden:
  - 4
  - 4
  neighbours: 0
  log_std_init: -0.5
  final_learning_rate_share: 0.0
  checkpoint_every_s: 30.0
  ppo:
    learning_rate: 0.008
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    gamma: 0.99
    gae_lambda: 0.95
    clip_range: 0.2
    ent_coef: 0.003
    vf_coef: 0.5
    max_grad_norm: 0.5
    target_kl: null
evaluation:
  episodes: 8
  seed: 0
env:
  n_households: 1
  test_from: null
  market: price_taker
  prices: truncated_normal
  n_slots: 24
  backup_price: 0.15
  energy_per_slot_kwh: 1.0
  slots_needed: null
  window_slots: null
  relative_std:
  - 0.1
  - 0.5
  reward: expected
  history_days: 28
  days_per_episode: 1
  units_per_slot: null
  reserve_price: null
