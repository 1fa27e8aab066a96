"""Training, evaluation and the `dsm` command. Only training and loading a model need torch."""

from dsm_agents.config import Config, config_names, load_config
from dsm_agents.evaluation.compare import evaluate
from dsm_agents.evaluation.results import Estimate, Evaluation, PolicyResult
from dsm_agents.papers import reproduce
from dsm_agents.runs import Run, load_policy
from dsm_agents.training.train import train

__all__ = [
    "Config",
    "Estimate",
    "Evaluation",
    "PolicyResult",
    "Run",
    "config_names",
    "evaluate",
    "load_config",
    "load_policy",
    "reproduce",
    "train",
]
