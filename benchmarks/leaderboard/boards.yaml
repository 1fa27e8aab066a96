parallel_auctions:
  title: Parallel auctions
  config: parallel_auctions
  figures: {total_cost: Cost, backup_kwh: Backup kWh, surplus_kwh: Surplus kWh}
  learners:
    PPO: {}
    SAC: {set: {algorithm: sac, steps: 400_000}}
    TD3: {set: {algorithm: td3, steps: 600_000}}

german_prices:
  title: Parallel auctions on German prices
  config: parallel_auctions
  needs_prices: true
  seeds: 5
  figures: {total_cost: € a day, backup_kwh: Backup kWh, surplus_kwh: Surplus kWh}
  learners:
    PPO: {}
    PPO, plain bids: {set: {wrap: {price_shapes: null}}}
  note: >-
    Day-ahead prices from Bundesnetzagentur | SMARD.de, for a load of 1 MW in any five hours.
    Training and tuning saw 2023, and the test is 2024. PPO ranks the slots, and "plain bids" has
    the same settings without that wrapper.

price_makers:
  title: Parallel auctions among price makers
  config: dsm/PriceMakers-v1
  set: {evaluation.exploitability: true}
  figures: {backup_kwh: Backup kWh, total_cost: Cost, peak_to_average: Peak to average}
  learners:
    PPO: {}
  note: >-
    The score is the backup energy saved, and each learner is paid only for its own cost. A policy
    can save backup energy by bids that no household would keep to, so the rows are in order of
    exploitability.

tcl_game:
  title: Thermal game
  config: tcl_game
  figures: {cost: Cost, peak_kw: Peak kW, payback_kwh: Payback kWh}
  learners:
    PPO: {}
    PPO, set-points: {config: tcl_game_precooling}
    SAC: {set: {algorithm: sac, steps: 48_000}}
    TD3: {set: {algorithm: td3, steps: 48_000}}
  note: >-
    Learners say how gladly they would run in each slot, and an exact controller that knows only
    their room makes a schedule of it (`preferences`). "Set-points" has no solver behind its action.
    Today's `central` finds schedules that are about 0.7% cheaper than this board's, so `dsm evaluate`
    gives the same policies somewhat lower scores.

plan_auction:
  title: Plan auction, VCG
  config: plan_auction
  figures: {welfare: Welfare, payments: Payments, wasted_kwh: Wasted kWh}
  learners:
    PPO: {}
    SAC: {set: {algorithm: sac, steps: 400_000}}
    TD3: {set: {algorithm: td3, steps: 400_000}}

pay_as_bid:
  title: Plan auction, pay-as-bid
  config: dsm/PayAsBid-v1
  figures: {welfare: Welfare, payments: Payments, wasted_kwh: Wasted kWh}
  learners:
    PPO: {}

all_vcg:
  title: Plan auction, VCG, all learning
  config: plan_auction
  set: {arrangement: self_play, copies: 32}
  figures: {welfare: Welfare, payments: Payments, wasted_kwh: Wasted kWh}
  learners:
    PPO: {}
  note: >-
    Almost any bids sell the energy, so welfare is easy to come by. NashConv tells policies apart,
    since under VCG a household can reach its regret.

all_pay_as_bid:
  title: Plan auction, pay-as-bid, all learning
  config: dsm/PayAsBid-v1
  set: {arrangement: self_play, copies: 32}
  figures: {welfare: Welfare, payments: Payments, wasted_kwh: Wasted kWh}
  learners:
    PPO: {}
  note: Almost any bids sell the energy, so the rows are in order of exploitability.

flex_auction:
  title: Flexibility auction
  config: flex_auction
  figures: {distance_kwh: Distance kWh, payments: Payments, discomfort: Discomfort}
  learners:
    PPO: {}
    PPO, frontier: {config: flex_auction_frontier, own_constant: true}
    SAC: {set: {algorithm: sac, steps: 48_000}}
    TD3: {set: {algorithm: td3, steps: 48_000}}
  note: >-
    Learners plan every device themselves, against rivals that plan exactly. "Frontier" is handed
    its exact plans, and only picks one and an ask.

rebate_game:
  title: Rebate game
  config: rebate_game
  figures: {participation: Participation, cut_share: Share cut, payouts: Payouts}
  learners:
    PPO: {}
    PPO, four groups: {set: {arrangement: independent, groups: 4, copies: 64}}
    PPO, from no effort: {set: {initial_action: -1}}
    PPO, from no effort, timid: {set: {initial_action: -1, log_std_init: -1.5}}
    SAC: {set: {algorithm: sac, steps: 400_000, copies: 4}}
    TD3: {set: {algorithm: td3, steps: 400_000, copies: 4}}
  note: >-
    PPO begins at half effort, except where its name says otherwise. "Timid" explores with a
    standard deviation of 0.22, not 0.5.
