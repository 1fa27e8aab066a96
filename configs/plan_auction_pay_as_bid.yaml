mechanism: plan_auction
description: One bidder among seven truthful ones, where winners pay their bids
arrangement: solo

env:
  payment_rule: pay_as_bid

train:
  steps: 800_000
  copies: 512
  network: shared
  hidden: [16, 16]
  log_std_init: -1.5
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 5e-3
    n_steps: 4
    batch_size: 512
    n_epochs: 2
