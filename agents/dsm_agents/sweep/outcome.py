"""What has become of one trial, as its run folder has it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from dsm_agents.evaluation.wording import brackets_in_words, game_in_words
from dsm_agents.report.stored_scores import ENDS, LEARNED, Results, read_results
from dsm_agents.report.wording import validation_sentence, wrappers_in_words
from dsm_agents.runs import Run
from dsm_agents.sweep.plan import Days, Trial
from dsm_agents.sweep.trial import scores_path
from dsm_envs.support.errors import InputError

FIGURES = {"score": "score", "regret": "regret", "nash_conv": "NashConv", "payoff": "payoff"}
"""By their names in files, with their headings."""
BRACKET = {
    "exploitability_at_least": "exploitability at least",
    "exploitability_at_most": "at most",
}
"""Further figures, of a trial that has stored them."""

_TRAINING_DAYS = (
    "These validation days are drawn from the training days, since the series can spare no others "
    "or the sweep began so. That flatters a learner that memorises."
)


@dataclass(frozen=True)
class TrialResult:
    run: str
    """The run folder's name."""
    config: str
    settings: Mapping[str, Any]
    seed: int
    status: Literal["finished", "failed", "unfinished"]
    figures: Mapping[str, float | None]
    """Of the learned policy. All None unless the trial has finished."""
    error: str | None = None
    game: str = ""
    """Its id, or the mechanism's name where no id has been stored."""
    is_solo: bool = False
    heading: str = ""
    """The game, its rivals and the wrappers, once it has finished."""
    notes: tuple[str, ...] = ()
    """On its days and its bracket."""

    def to_dict(self, figures: Iterable[str]) -> dict[str, Any]:
        names = ("run", "config", "game", "settings", "seed", "status", "error")
        facts = {name: getattr(self, name) for name in names}
        return facts | {name: self.figures.get(name) for name in figures}


def trial_result(trial: Trial, folder: Path, days: Days, error: str | None = None) -> TrialResult:
    run, game = Run(folder / trial.name), str(trial.config.get("mechanism"))
    facts = (trial.name, trial.label, trial.settings, trial.seed)
    path, is_solo = scores_path(run, days), trial.config.get("arrangement") == "solo"
    results = None
    try:
        if error is None and run.exists and run.is_finished and path.is_file():
            results = read_results(path)
    except InputError:
        error = "its run folder is damaged. Delete that folder to train it again."
    if results is None:
        status: Any = "unfinished" if error is None else "failed"
        return TrialResult(*facts, status, dict.fromkeys(FIGURES), error, game, is_solo)

    figures, notes = {name: getattr(results.learned, name) for name in FIGURES}, []
    if bracket := results.learned.bracket:
        ends = (results.learned.estimate(end) for end in ENDS)
        figures |= {name: end and end.mean for name, end in zip(BRACKET, ends, strict=True)}
        notes += brackets_in_words({LEARNED: bracket})
    if days == "validation":
        is_own_split = results.split == "validation"
        notes.append(validation_sentence(trial.config["env"]) if is_own_split else _TRAINING_DAYS)
    game = results.game or game
    heading = _heading(trial, game, results)
    return TrialResult(*facts, "finished", figures, None, game, is_solo, heading, tuple(notes))


def _heading(trial: Trial, game: str, results: Results) -> str:
    # The grid's own settings have columns.
    varied = {part for key in trial.settings for part in key.split(".")}
    shared = {key: value for key, value in results.settings.items() if key not in varied}
    rivals = results.rivals or trial.config.get("rivals")
    words = game_in_words(game, shared, results.arrangement, rivals, results.learner)
    return f"{words}. Wrappers: {wrappers_in_words(trial.config)}."
