tcl_real_time:
  title: Thermal game in real time
  figures: &thermal {cost: Cost, peak_kw: Peak kW}
  bracketed: [thermostat]
  learners:
    tuned: {name: PPO with a toll, config: dsm/TCLRealTime-v1}
    stock: {name: Stock PPO, set: {copies: 16, steps: 1_200_000}}
    mappo: {name: MAPPO, is_benchmarl: true}
  note: Our learner uses no solver and no plan.

tcl_real_time_plan:
  title: Thermal game in real time, with a plan
  figures: *thermal
  learners:
    tuned: {name: PPO from the plan, config: tcl_real_time_plan}
    stock: {name: Stock PPO, set: {copies: 16}}
  note: >-
    Each household also observes its part of `day_ahead`, and `rule` follows it. Our learner begins
    as that rule, and its action says when to depart from it.

pay_as_bid:
  title: Pay-as-bid
  figures: &plans {welfare: Welfare, payments: Payments}
  bracketed: [optimal_bid]
  learners:
    tuned: {name: PPO with tries, config: dsm/PayAsBid-v1}
    stock: {name: Stock PPO}

pay_as_bid_self_play:
  title: Pay-as-bid, all learning
  figures: *plans
  bracketed: [shaded]
  learners:
    tuned: {name: PPO with tries, config: pay_as_bid_self_play}
    stock: {name: Stock PPO, set: {copies: 16}}
  note: Almost any bids sell the energy, so the score says little.

price_makers:
  title: Price makers, all learning
  figures: {total_cost: Cost, backup_kwh: Backup kWh}
  bracketed: [cheapest_slots]
  learners:
    tuned: {name: PPO with tries, config: dsm/PriceMakers-v1}
    stock: {name: Stock PPO, set: {copies: 16}}
  note: >-
    The score is the backup energy saved, and each household pays only its own cost. So a policy
    can score well by bids that no household would keep to. Our learner is shown its turns by the
    wrapper `slot_turns`.

flex_auction:
  title: Flexibility auction
  figures: {distance_kwh: Distance kWh, payments: Payments}
  learners:
    tuned: {name: PPO with tries, config: dsm/FlexAuction-v1}
    stock: {name: Stock PPO, set: {steps: 80_000}}
  note: >-
    Our learner, like `rule` and `estimating`, is handed its exact plans, and picks one and an ask.
    Stock PPO must plan every device itself.

parallel_auctions:
  title: Parallel auctions
  figures: &auctions {total_cost: Cost, backup_kwh: Backup kWh}
  learners:
    tuned: {name: PPO with tries, config: dsm/ParallelAuctions-v1}
    stock: {name: Stock PPO}

german_prices:
  title: Parallel auctions on German prices
  figures: {total_cost: € a day, backup_kwh: Backup kWh}
  learners:
    tuned:
      name: PPO with tries
      config: dsm/ParallelAuctions-v1
      set:
        slots_needed: [2, 10]
        window_slots: [12, 24]
        steps: 800_000
        hidden: [8, 8]
        neighbours: 0
        activation: elu
        log_std_init: -2.0
    stock: {name: Stock PPO}
  note: >-
    Day-ahead prices from Bundesnetzagentur | SMARD.de, for a load of 1 MW in any five hours.
    Training and tuning saw 2023, and the test is 2024. Our learner ranks the slots, and trains
    on loads of many lengths, to get more out of each day.

tcl_game:
  title: Whole-day thermal game
  figures: *thermal
  bracketed: [thermostat]
  learners:
    tuned: {name: PPO with tries, config: dsm/TCLGame-v1}
    stock: {name: Stock PPO, set: {steps: 200_000, gamma: 0}}
  note: >-
    Our learner and `rule` say how gladly they would run in each slot, and an exact controller that
    knows only their room makes a schedule of it.

plan_auction:
  title: Plan auction under VCG
  figures: *plans
  learners:
    tuned: {name: PPO with tries, config: dsm/PlanAuction-v1}
    stock: {name: Stock PPO}

rebate_game:
  title: Rebate game
  figures: {participation: Participation, cut_share: Share cut}
  learners:
    tuned: {name: Tuned PPO, config: dsm/RebateGame-v1}
    stock: {name: Stock PPO, set: {copies: 4, steps: 800_000}}
    no_effort: {name: "Tuned PPO, from no effort", config: dsm/RebateGame-v1, set: {initial_action: -1}}
  note: Learners begin at half effort, unless their name says otherwise.
