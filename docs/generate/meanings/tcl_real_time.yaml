variants:
  - {day_ahead_plan: true}
observation:
  time: The slots played, from -1 to 1
  peak, load: >-
    The community's highest load so far, and its load in the last four slots, newest first. In kW
    for each household, less 1
  forecast: The forecast of the community's base load, on the same scale
  price, outdoor: The price of energy, and the temperature outside
  can_rest, can_run: For how many slots its load can stay off, up to 8, and on, up to 4
  stored: How far its room is from the last safe temperature, 0 for two slots of running
  duty: The share of slots that would hold the room where it is, 0 for a quarter
  headroom: How far the last load was below the peak, in units of its own power, less 1
  ran: 1 if its load ran in the last slot
  at_home: 1 where somebody is home
  turn: 1 in the entry `(index + slot) mod 4`
  index: Its place among the households
  power, on_step, leak: Its load's power, a slot's effect on the room, and the room's loss
  plan: 1 where `day_ahead` runs its load, in this slot and the next three
  plan_ahead: The slots that it has run beyond that plan
  plan_peak: The peak that the plan expects, on the scale of `peak`
settings:
  mode: Whether the loads cool or heat.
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
