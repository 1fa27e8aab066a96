mechanism: dsm/PriceMakers-v1
description: Eight price makers with one shared policy learn to spread over the slots
arrangement: self_play

wrap:
  slot_turns:

train:
  steps: 1_500_000
  copies: 16
  network: shared
  hidden: [16, 16, 16]
  activation: elu
  log_std_init: -1.5
  final_learning_rate_share: 0.0
  ppo:
    learning_rate: 3e-3
    n_steps: 4
    batch_size: 1024
    n_epochs: 2
    gamma: 0.0
    tries: 8
