variants:
  - {home_battery: {}}
observation:
  baseline, cut, flexible: Its baseline, its cut with no effort, and what it can move
  discomfort: Its cost of effort in this event, as a logarithm, relative to the price
  last_moved, last_payout: Its own last event
  battery: What its home battery could cover
  group_baseline: The group's mean baseline, as a logarithm
  group_cut, group_flexible: The forecast of the group's cut with no effort, and of what it can move
  price, hour, day: Of the event
  ? last_group_cut, last_participation, last_extra_payout
  : The group's last event, with how much more the active were paid
settings:
  scheme.power: How much faster than the cut the rebate grows.
  days_per_episode: An episode holds the events of this many days.
  home_battery.capacity_kwh: The most that it gives in an event.
  community_battery.capacity_kwh: The most that it gives in an event.
