# Where a baseline's figure in the game of an instance equals one in its solution.
- {case: uniform_one_of_two, game: dsm/ParallelAuctions-v1, arrangement: solo, policy: optimal, figure: quantity, solved: optimal.cost}
- {case: normal_mixed_std, game: dsm/ParallelAuctions-v1, arrangement: solo, policy: optimal, figure: quantity, solved: optimal.cost}
- {case: normal_mixed_std, game: dsm/ParallelAuctions-v1, arrangement: self_play, policy: cheapest_slots, figure: total_cost, solved: cheapest_slots.cost}
- {case: scenarios_small, game: dsm/ParallelAuctions-v1, arrangement: solo, policy: optimal, figure: quantity, solved: optimal.cost}
- {case: scenarios_small, game: dsm/ParallelAuctions-v1, arrangement: solo, policy: uniform, figure: quantity, solved: uniform.cost}
