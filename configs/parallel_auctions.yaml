mechanism: parallel_auctions
description: The paper's price taker, with σ, s and the window varying
arrangement: solo

env:
  n_households: 1  # price takers do not meet each other
  reward: expected  # exact, and without the noise of one day's prices

train:
  steps: 4_000_000
  copies: 256
  network: shared
  hidden: [16, 16, 16]
  log_std_init: -0.5  # wide, or it never finds the all-or-nothing bids that a small σ calls for
  final_learning_rate_share: 0.0
  validation_episodes: 200
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    ent_coef: 0.003
    gamma: 0.0
    tries: 8
    target_kl: 0.1  # once the noise is small, one large step can undo all
  sac:
    learning_rate: 5e-3
    gamma: 0.0
    buffer_size: 100_000
    learning_starts: 5000
    ent_coef: auto_0.01
  td3:
    learning_rate: 5e-3
    gamma: 0.0
    buffer_size: 100_000
    learning_starts: 5000
    n_critics: 1
    action_noise: {sigma: 0.3}

# Applied when a price file, or `synthetic`, takes the place of the drawn prices.
with_series:
  prices:
    env:
      reward: sampled
      slots_needed: 5
      window_slots: 24
      energy_per_slot_kwh: 1000  # so costs are those of 1 MW
    wrap:
      price_shapes:
      ranking:
    train:
      steps: 500_000  # longer, and it learns a year of days by heart
      copies: 128
      hidden: [16, 16]
      neighbours: 1
      validation_baselines: [forecast]  # most others solve a MILP for each day
      log_std_init: -1.5
      ppo:
        learning_rate: 3e-3
        n_steps: 2
        ent_coef: 0.0
        target_kl: null
