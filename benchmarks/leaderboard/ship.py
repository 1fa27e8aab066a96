"""Puts a board's best run into the package, as weights alone."""

import io
import zipfile
from collections.abc import Sequence

from dsm_agents import Run, evaluate, load_config, load_policy
from dsm_agents.benchmarking.boards import find_board
from dsm_agents.config.pretrained import FOLDER
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.policies.archives import WEIGHTS
from dsm_agents.runs.folder import FORMAT_VERSION, write_config

_MOST_EPISODES = 300


def best_on_validation(board_name: str, runs: Sequence[Run]) -> Run:
    """By score, or by exploitability in a game whose output leads with that."""
    board = find_board(board_name)
    policies = {str(place): load_policy(run) for place, run in enumerate(runs)}
    few = {"evaluation.episodes": min(board.episodes, _MOST_EPISODES)}
    few["evaluation.redrawn_episodes"] = board.redrawn_episodes // 4
    rows = evaluate(board.config(), policies, overrides=few, baselines=[], split="validation")

    def merit(name: str) -> float:
        row = rows[name]
        if row.exploitability:
            return -row.exploitability.at_least.mean
        assert row.score is not None
        return row.score.mean

    return runs[int(max(policies, key=merit))]


def ship(board_name: str, tuned_config: str, run: Run) -> None:
    shipped = Run(FOLDER / board_name)
    archive = io.BytesIO()
    with zipfile.ZipFile(run.model_path) as whole, zipfile.ZipFile(archive, "w") as bare:
        bare.writestr(zipfile.ZipInfo(WEIGHTS), whole.read(WEIGHTS), zipfile.ZIP_DEFLATED)
    write_atomically(shipped.model_path, archive.getvalue())
    # The board's runs are hardly evaluated, which would not serve a user.
    game = find_board(board_name).overrides()
    write_config(shipped, load_config(tuned_config, {**game, "seed": run.config.seed}))
    record = {"format_version": FORMAT_VERSION, "finished": True, "weights_only": True}
    write_atomically(shipped.path / "run.json", to_json(record))
