"""The run folder."""

from dsm_agents.runs.claims import new_folder as new_folder
from dsm_agents.runs.folder import Run as Run
from dsm_agents.runs.inputs import data_digests as data_digests
