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
