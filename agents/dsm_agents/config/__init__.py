"""Experiments as data, the trackers' options included."""

from dsm_agents.config.experiment import Config as Config
from dsm_agents.config.experiment import is_run_path as is_run_path
from dsm_agents.config.loading import ConfigLike as ConfigLike
from dsm_agents.config.loading import config_names as config_names
from dsm_agents.config.loading import load_config as load_config
from dsm_agents.config.pretrained import is_pretrained as is_pretrained
