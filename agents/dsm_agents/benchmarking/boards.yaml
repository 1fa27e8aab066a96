# The protocol. A change here makes results incomparable, so it needs a board of a new name.
tcl_real_time:
  game: dsm/TCLRealTime-v1
  arrangement: self_play
  episodes: 60
  larger: &real_time {env: &marques {n_households: 201, n_tcls: 70}, episodes: 4, baselines: [day_ahead]}

tcl_real_time_plan:
  game: dsm/TCLRealTime-v1
  arrangement: self_play
  env: {day_ahead_plan: true}
  episodes: 60
  larger: *real_time

pay_as_bid:
  game: dsm/PayAsBid-v1

pay_as_bid_self_play:
  game: dsm/PayAsBid-v1
  arrangement: self_play
  larger: &borges {env: {n_households: 100}, episodes: 50}

price_makers:
  game: dsm/PriceMakers-v1
  arrangement: self_play

flex_auction:
  game: dsm/FlexAuction-v1
  episodes: 300

parallel_auctions:
  game: dsm/ParallelAuctions-v1

german_prices:
  game: dsm/ParallelAuctions-v1
  env: {slots_needed: 5, window_slots: 24, energy_per_slot_kwh: 1000, test_from: "2024-01-01"}
  prices_column: Deutschland

tcl_game:
  game: dsm/TCLGame-v1
  arrangement: self_play
  episodes: 60
  larger: {env: *marques, episodes: 4, baselines: [best_response]}

plan_auction:
  game: dsm/PlanAuction-v1
  larger: *borges

rebate_game:
  game: dsm/RebateGame-v1
  arrangement: self_play
  episodes: 500
  larger: {env: {n_households: 100}, episodes: 50}
