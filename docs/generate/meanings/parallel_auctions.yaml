variants:
  - {prices: uniform}
  - {prices: synthetic}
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
