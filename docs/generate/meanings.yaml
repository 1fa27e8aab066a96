# For each environment's page:
#   variants     settings that bring other parts of the observation, or other baselines
#   observation  the meaning of every part. Parts that share a row are joined by ", "
#   settings     the meaning of each setting that has no docstring, or whose docstring does not fit here
# The generator refuses a part or a setting that is missing here, or that the code no longer has.

parallel_auctions:
  variants:
    - {prices: uniform}
    - {prices: synthetic}
    - {market: price_maker}
    - {days_per_episode: 2}
  observation:
    slots_needed: "`s`, as a share of the day"
    window: 1 in the slots in which the load can run
    mean_price: Each slot's mean price
    price_rank: Each slot's place by that mean, within the window
    normal_mean, normal_std: μ of each slot and σ, before truncation
    price_std: Each slot's standard deviation over the earlier days
    last_day_price, last_week_price: The last day's clearing prices, and the last seven days' mean
    like_days_price: The mean over earlier working days, Saturdays or Sundays
    weekday: 1 for the coming day, from Monday
    household: Its index, so that a shared policy can spread out
    days_played: As a share of the episode

tcl_game:
  observation:
    rest_load: All load but its own thermal one, against the day's mean
    peak_rise: How far running would pass the peak of that rest, in units of its own power
    marginal_price: What running would add to the bill per kWh, before any peak charge
    outdoor: The temperature
    at_home, schedule: 1 where somebody is home, and where its load runs now
    power, on_step, leak: Its load's power, a slot's effect on the room, and the room's loss
    low, high, initial: Its band, and the room's first temperature
    share: Its share of the bill, 0 for an even one
    rounds: The rounds played
  settings:
    mode: Whether the loads cool or heat.
    moves: One household in each step, or all of them.
    max_rounds: The round limit.
    n_slots: Slots in the day. A slot must be shorter than the shortest time constant `C·R`.
    cost: The community's tariff.
    energy_price: >-
      Per kWh: one number, or one for each slot. By default 0.12 until 17:00 and 0.20 after under
      `peak`, and 0.12605 otherwise.
    temperature: The weather, which leads the dates.
    power_kw: "`E`, what a load draws when it is on."
    efficiency: "`η`, the heat moved for each kWh."
    resistance_c_per_kw: "`R`, the room's thermal resistance."
    capacitance_kwh_per_c: "`C`, the room's thermal capacitance."
    low_c: The lower end of the comfort band.
    band_width_c: Its width.

plan_auction:
  variants:
    - {payment_rule: pay_as_bid}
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

flex_auction:
  observation:
    signals: This round's
    rounds_played, last_reward, last_payment: The round, and the last winning bid, which is public
    discomfort, has_won: Its own standing
    ? shiftable_start, shiftable_original_start, shiftable_earliest, shiftable_latest,
      shiftable_run, shiftable_kw, shiftable_stiffness
    : Each shiftable's start, window, size and discomfort
    ? store_kw_in, store_kw_out, store_speed, store_leak, store_band, store_first_slot,
      store_open_slots, store_original_end, store_stiffness
    : Each store's powers, physics, window, planned end and discomfort
    levels, original_levels: Each store's current and original plan
    original_temperature: Each heat pump's original path, which carries the weather

rebate_game:
  variants:
    - {home_battery: {}}
  observation:
    baseline, cut, flexible: Its baseline, its cut with no effort, and what it can move
    discomfort: Its cost of effort in this event, as a logarithm, relative to the price
    last_moved, last_payout: Its own last event
    battery: What its home battery could cover
    group_baseline, group_cut, group_flexible: The aggregator's forecast of the group with no effort
    price, hour, day: Of the event
    ? last_group_cut, last_participation, last_extra_payout
    : The group's last event, with how much more the active were paid
  settings:
    scheme.power: How much faster than the cut the rebate grows.
    days_per_episode: An episode holds the events of this many days.
    home_battery.capacity_kwh: The most that it gives in an event.
    community_battery.capacity_kwh: The most that it gives in an event.
