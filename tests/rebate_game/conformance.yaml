# Settings that the conformance tests run, beside the defaults.
- {home_battery: {}, community_battery: {capacity_kwh: 2, credit: player}, levels: 5, bound_kw: 1.5}
- home_battery: {control: overuse}
  community_battery: {capacity_kwh: 2, credit: shares, shares_held: [0, 4, 1]}
  scheme: {kind: rebate_total_base}
  event_starts: [6, 17]
  days_per_episode: 2
  baseline_days: 3
  forecast_error: 0.2
- households:
    - {battery: {capacity_kwh: 1}, discomfort: 0.01}
    - {battery: {control: overuse}, busy_chance: 0.5}
    - {consumption: [2, 4], flexible: 1.5}
  days_per_episode: 2
  baseline_days: 3
  levels: 4
