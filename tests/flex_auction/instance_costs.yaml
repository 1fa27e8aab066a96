# An instance without a target is one round, so the market's figures are those of its winner.
- {case: small_all_devices, game: dsm/FlexAuction-v1, arrangement: solo, policy: selfish,
   figure: quantity, solved: households.0.selfish.payoff}
- {case: small_all_devices, game: dsm/FlexAuction-v1, arrangement: self_play, policy: weighted,
   figure: payments, solved: households.3.weighted.reward}
- {case: small_heat_pumps, game: dsm/FlexAuction-v1, arrangement: self_play, policy: weighted,
   figure: discomfort, solved: households.0.weighted.discomfort}
- {case: small_vehicles, game: dsm/FlexAuction-v0, arrangement: self_play, policy: selfish,
   figure: payments, solved: households.2.selfish.reward}
