# Settings that the conformance tests run, beside the defaults.
- {n_slots: 24, max_rounds: 2, n_tcls: 2, cost: quadratic, mode: heat, moves: simultaneous}
- {n_slots: 24, max_rounds: 2, n_tcls: 2, wrap: {precooling: {knots: 8}, difference_reward: }}
- {n_slots: 24, max_rounds: 1}
