# What a baseline gets in the environment of an instance, and where `dsm solve` says the same.
- case: game
  game: dsm/RebateGame-v1
  arrangement: self_play
  policy: equilibrium_from_all
  figure: quantity
  solved: game.total_from_all
- case: game
  game: dsm/RebateGame-v1
  arrangement: self_play
  policy: planner
  figure: quantity
  solved: game.planner_total
- case: game
  game: dsm/RebateGame-v1
  arrangement: self_play
  policy: passive
  figure: pot
  solved: pot
