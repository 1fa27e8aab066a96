mechanism: curtailment
description: Eight households with one shared policy sell load cuts
arrangement: self_play

train:
  steps: 40_000
  copies: 128
  hidden: [16, 16]
  log_std_init: -1
  final_learning_rate_share: 0.0
  ppo: {learning_rate: 1e-2, n_steps: 1, batch_size: 256, n_epochs: 4}
