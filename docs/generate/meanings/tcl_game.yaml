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
