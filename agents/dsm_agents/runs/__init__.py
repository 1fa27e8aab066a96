"""The run folder."""

from dsm_agents.runs.folder import Run as Run
from dsm_agents.runs.folder import data_digests as data_digests
from dsm_agents.runs.folder import new_folder as new_folder
