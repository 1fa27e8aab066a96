# What a baseline costs in the environment, and where `dsm solve` says the same.
- {case: three_homes_peak, game: dsm/TCLGame-v1, arrangement: self_play, policy: thermostat, figure: quantity, solved: thermostat.cost}
- {case: three_homes_peak, game: dsm/TCLGame-v1, arrangement: self_play, policy: central, figure: quantity, solved: central.cost}
- {case: three_homes_peak, game: dsm/TCLGame-v1, arrangement: self_play, policy: best_response, figure: cost, solved: equilibrium.cost}
- {case: three_homes_quadratic, game: dsm/TCLGame-v1, arrangement: self_play, policy: equilibrium_from_empty, figure: peak_to_average, solved: equilibrium_from_empty.par}
- {case: one_home_quadratic_heat, game: dsm/TCLGame-v1, arrangement: solo, policy: best_response, figure: cost, solved: central.cost}
