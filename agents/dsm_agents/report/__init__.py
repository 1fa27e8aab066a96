"""One HTML page from run folders, and its charts as figures. No model is loaded."""

from dsm_agents.report.charts import (
    plot_day,
    plot_household_regrets,
    plot_learning_curve,
    plot_scores,
)
from dsm_agents.report.page import write_report

__all__ = [
    "plot_day",
    "plot_household_regrets",
    "plot_learning_curve",
    "plot_scores",
    "write_report",
]
