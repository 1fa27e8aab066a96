# Settings that the conformance tests run, beside the defaults.
- {n_slots: 12, capacitance_kwh_per_c: [4, 8], cost: quadratic, mode: heat}
- {n_slots: 12, capacitance_kwh_per_c: [4, 8], day_ahead_plan: true, wrap: congestion_toll}
- {n_slots: 12, capacitance_kwh_per_c: [4, 8], day_ahead_plan: true, wrap: {long_turns: , from_plan: }}
