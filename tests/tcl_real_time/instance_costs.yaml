# What a baseline costs in the environment, and where `dsm solve` says the same.
- {case: three_homes_peak, game: dsm/TCLRealTime-v1, arrangement: self_play, policy: thermostat, figure: quantity, solved: thermostat.cost}
- {case: three_homes_peak, game: dsm/TCLRealTime-v1, arrangement: self_play, policy: central, figure: quantity, solved: central.cost}
- {case: three_homes_peak, game: dsm/TCLRealTime-v1, arrangement: self_play, policy: day_ahead, figure: cost, solved: equilibrium_from_empty.cost}
- {case: one_home_quadratic_heat, game: dsm/TCLRealTime-v1, arrangement: solo, policy: best_response, figure: cost, solved: central.cost}
