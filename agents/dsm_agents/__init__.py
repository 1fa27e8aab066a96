"""Training, evaluation and the `dsm` command. Only training and loading a model need torch."""

import importlib
from typing import TYPE_CHECKING, Any

from dsm_agents.config import Config, config_names, load_config
from dsm_agents.evaluation.compare import evaluate
from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.evaluation.results import Estimate, Evaluation, PolicyResult
from dsm_agents.papers import reproduce
from dsm_agents.runs import Run, load_policy
from dsm_agents.sweep.cluster import ray_session
from dsm_agents.sweep.run import run_sweep
from dsm_agents.sweep.summary import SweepResult
from dsm_agents.training.train import train

if TYPE_CHECKING:
    from dsm_agents.report.charts import (
        plot_day,
        plot_household_regrets,
        plot_learning_curve,
        plot_scores,
    )
    from dsm_agents.report.page import write_report

__all__ = [
    "Config",
    "Estimate",
    "Evaluation",
    "Monitor",
    "PolicyResult",
    "Run",
    "SweepResult",
    "config_names",
    "evaluate",
    "load_config",
    "load_policy",
    "plot_day",
    "plot_household_regrets",
    "plot_learning_curve",
    "plot_scores",
    "ray_session",
    "reproduce",
    "run_sweep",
    "train",
    "write_report",
]


def __getattr__(name: str) -> Any:
    """The report's functions load on first use, so that the command starts no slower."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "page" if name == "write_report" else "charts"
    return getattr(importlib.import_module(f"dsm_agents.report.{module}"), name)
