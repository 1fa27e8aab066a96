# Settings that the conformance tests run, beside the defaults.
- {payment_rule: pay_as_bid, pool_size: 8, plans: [FLAT_0.5, U_0_19, D_0.25_12],
   wrap: {scarcity: {}, value_share: {}}}
- payment_rule: pay_as_bid
  pool_size: 8
  plans: [FLAT_0.5, FLAT_1, U_0_19]
  storage_share: 0.5
  provider_storage: {capacity: 2, charge_limit: 0.5}
  forecast_error: 0.1
  generation: wind
