- {case: values_small, game: dsm/PlanAuction-v1, arrangement: self_play, policy: truthful,
   figure: quantity, solved: vcg.welfare}
- {case: values_provider_storage, game: dsm/PlanAuction-v1, arrangement: solo, policy: truthful,
   figure: quantity, solved: vcg.utilities.0}
- {case: one_plan_is_second_price, game: dsm/PayAsBid-v1, arrangement: self_play, policy: truthful,
   figure: payments, solved: vcg.welfare}
- {case: appliances, game: dsm/PlanAuction-v0, arrangement: self_play, policy: truthful,
   figure: welfare, solved: vcg.welfare}
