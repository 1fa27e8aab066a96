"""The shield's quick ways give the schedules of its full table."""

import numpy as np
import pytest

from dsm_envs.tcl_game.backward_pass import Room, cost_after, cost_to_go, drifted, safe_ranges
from dsm_envs.tcl_game.shield import _follow


def by_the_table(room, triggers_c):
    table, temperature, schedule = cost_to_go(room, np.zeros(len(triggers_c))), room.initial_c, []
    for slot, trigger_c in enumerate(triggers_c):
        resting_c = drifted(room, slot, temperature)
        after_c = {runs: resting_c + runs * room.on_step_c for runs in (False, True)}
        allowed = [runs for runs in after_c if cost_after(table, slot, after_c[runs]) < np.inf]
        if not allowed:
            return None
        wish = (trigger_c - resting_c) * room.on_step_c > 0
        schedule.append(wish if wish in allowed else allowed[0])
        temperature = after_c[schedule[-1]]
    return schedule


@pytest.mark.parametrize("heats", [False, True])
def test_every_kind_of_room_gets_the_tables_schedule(heats):
    rng, slots, kinds = np.random.default_rng(0), 24, set()
    sign = 1 if heats else -1
    for _ in range(300):
        away = (np.arange(slots) // 6 == 1) & (rng.random() < 0.4)
        high_c = 20 + rng.uniform(0.5, 4)
        room = Room(
            rng.uniform(0.8, 0.99),
            sign * rng.uniform(0.3, 3),
            rng.uniform(20, high_c),
            21 - sign * rng.uniform(0, 12, slots),
            np.where(away, 0.0, 20.0),
            np.where(away, 100.0, high_c),
        )
        in_one_piece = safe_ranges(room)[1]
        for triggers_c in (rng.uniform(19, 25, slots), rng.choice([-np.inf, np.inf], slots)):
            expected, schedule = by_the_table(room, triggers_c), np.zeros(slots, dtype=bool)
            held = _follow(room, triggers_c, schedule)
            assert (schedule.tolist() if held else None) == expected
            kinds.add((in_one_piece, held))
        if held:
            again = np.zeros(slots, dtype=bool)
            assert _follow(room, np.where(schedule == heats, np.inf, -np.inf), again)
            assert again.tolist() == expected
    assert kinds >= {(True, True), (False, True), (False, False)}
