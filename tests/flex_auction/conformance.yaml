# Settings that the conformance tests run, beside the defaults.
- {n_slots: 12, winner_rule: best_profile, budget: 20, ties: draw, signal_levels: 5,
   delivery_noise_kwh: 0.2, vehicles: [0, 2], charge_efficiency: 0.9, wrap: {per_entry: {}, practice: {}}}
- {n_slots: 24, winner_rule: lowest_ask, budget: 10, shiftables: 0, wrap: {frontier: {}}}
