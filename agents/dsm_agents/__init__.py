"""Training, evaluation and the `dsm` command. Only training and loading a model need torch."""

from typing import TYPE_CHECKING

from dsm_agents.benchmarking.protocol import benchmark
from dsm_agents.benchmarking.results import BenchmarkResult
from dsm_agents.config import Config, config_names, load_config
from dsm_agents.evaluation.compare import evaluate
from dsm_agents.evaluation.exploit import Exploit, exploit
from dsm_agents.evaluation.games import episode_instance, make_env
from dsm_agents.evaluation.measures import Estimate, Exploitability, PolicyResult
from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.papers import reproduce
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run
from dsm_agents.sweep.cluster import ray_session
from dsm_agents.sweep.run import run_sweep
from dsm_agents.sweep.summary import SweepResult
from dsm_agents.training.train import train
from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_agents.report.charts import (
        plot_day,
        plot_household_regrets,
        plot_learning_curve,
        plot_scores,
    )
    from dsm_agents.report.page import write_report

__all__ = [
    "BenchmarkResult",
    "Config",
    "Estimate",
    "Evaluation",
    "Exploit",
    "Exploitability",
    "Monitor",
    "PolicyResult",
    "Run",
    "SweepResult",
    "benchmark",
    "config_names",
    "episode_instance",
    "evaluate",
    "exploit",
    "load_config",
    "load_policy",
    "make_env",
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


# The report is slow to import, and the command must start at once.
__getattr__ = on_first_use(
    __name__,
    {name: "report.charts" for name in __all__ if name.startswith("plot_")}
    | {"write_report": "report.page"},
)
