# Settings that the conformance tests run, beside the defaults. Here the limit on a cut binds.
- {max_cut_kwh: 0.2, top_price: 0.5}
