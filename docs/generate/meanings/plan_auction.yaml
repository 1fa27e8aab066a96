observation:
  value: Its own value of each plan, scaled as bids are
  ceiling: Each plan's highest bid, from 0 (-1) to the menu's highest (1)
  supply: The share of households that could all hold the plan today, without storage, from none (-1) to all (1)
  capacity: Each hour's forecast over its mean on the training days, minus 1
settings:
  household_storage.capacity: In kWh.
  solver.solver: See [solvers](solvers.md).
  solver.time_limit_s: Only a solve that reaches it can differ between runs.
  solver.relative_gap: The proven gap at which a solve may stop.
