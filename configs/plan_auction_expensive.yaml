mechanism: plan_auction
description: "Eight of the paper's homes, at a supplementary price of 9"
arrangement: solo

env:
  supplementary_price: expensive
  appliance_share: 1
  mean_capacity_kwh: 2
  plans: [FLAT_0.5, FLAT_1, FLAT_1.5, FLAT_2, FLAT_3, U_1_19, U_2_19, U_1_9, U_2_9, D_1_18, D_2_18]

train:
  steps: 800_000
  copies: 512
  network: shared
  hidden: [16, 16]
  log_std_init: -1.5
  final_learning_rate_share: 0.0
  evaluations: 0  # at this size, each would take as long as the final one
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 512
    n_epochs: 2
