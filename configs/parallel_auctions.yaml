mechanism: parallel_auctions
description: The paper's price taker, with σ, s and the window varying
arrangement: solo

env:
  n_households: 1  # price takers do not meet each other
  reward: expected  # exact, and without the noise of one day's prices

train:
  steps: 600_000
  copies: 512
  network: shared
  hidden: [16, 16, 16]
  log_std_init: -0.5  # wide, or it never finds the all-or-nothing bids that a small σ calls for
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 8e-3
    n_steps: 4
    batch_size: 256
    n_epochs: 2
    ent_coef: 0.003

# Applied when a price file, or `synthetic`, takes the place of the drawn prices.
with_series:
  prices:
    env:
      reward: sampled
      slots_needed: 5
      window_slots: 24
      energy_per_slot_kwh: 1000  # so costs are those of 1 MW
    train:
      log_std_init: 1.0
