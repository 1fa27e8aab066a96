"""Each fast solver against its PuLP model on HiGHS."""

from benchmarks import flex_auction, parallel_auctions, plan_auction, tcl_game
from benchmarks.page import Table
from benchmarks.timing import Effort


def tables(effort: Effort) -> list[Table]:
    modules = (parallel_auctions, tcl_game, plan_auction, flex_auction)
    return [[race.row() for module in modules for race in module.races(effort)]]
