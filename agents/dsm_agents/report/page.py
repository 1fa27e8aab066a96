"""The HTML page. It holds its pictures and its style, and has no script."""

import base64
import io
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from dsm_agents.output.files import write_atomically
from dsm_agents.report.axes import figure_of
from dsm_agents.report.curves import draw_curves, runs_with, share_validation_days
from dsm_agents.report.households import draw_households
from dsm_agents.report.intervals import draw_brackets, draw_regrets, draw_scores
from dsm_agents.report.scenarios import Scenario, group_by_scenario, is_same_game, listed
from dsm_agents.report.stored import Runs, read_runs
from dsm_agents.report.tables import Tables, overview_columns
from dsm_agents.report.wording import abridged, game_sentence, validation_sentence
from dsm_envs.support.errors import InputError
from dsm_envs.support.plotting import MONEY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNATURE = '<meta name="generator" content="dsm report">'
_HEAD_BYTES = 400
# Text stays text, so the browser finds glyphs for any script. The salt makes the page repeatable.
_SVG_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "dsm"}


@dataclass(frozen=True)
class _Curve:
    measure: str
    image: str
    without: Sequence[str]
    """The runs that did not log it."""
    baselines_of: str | None
    """The run whose baselines are drawn, if the runs' validation days differ."""


def write_report(runs: Runs, out: str | os.PathLike[str] = "report.html") -> Path:
    """Write one page that opens offline, for a run folder, several, or a folder of them.

    Runs with other rules or test days get sections of their own. `out` may replace an earlier
    report, and no other file.
    """
    scenarios = group_by_scenario(read_runs(runs))
    path = Path(out)
    _refuse_other_files(path)
    # A folder's name need not be valid Unicode.
    write_atomically(path.resolve(), _render(scenarios).encode(errors="replace"))
    return path


def _refuse_other_files(path: Path) -> None:
    try:
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path}: this is no file. Name one with --out, such as report.html.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another place with --out.") from None
    if head and _SIGNATURE.encode() not in head:
        raise InputError(f"{path}: this is no report, so it is kept. Choose another --out.")


def _render(scenarios: Sequence[Scenario]) -> str:
    import jinja2
    import matplotlib.style

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda content: _data_address("image/png", content)
    environment.filters["yaml"] = lambda data: yaml.safe_dump(
        abridged(data), sort_keys=False, allow_unicode=True
    )
    # A user's own matplotlib style, such as a dark one or TeX, would not suit the page.
    with matplotlib.style.context(["default", _SVG_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        sections = [_section(scenario, scenarios[:at]) for at, scenario in enumerate(scenarios)]
    columns = overview_columns([section["tables"] for section in sections if section["tables"]])
    return environment.get_template("page.html").render(
        signature=_SIGNATURE, sections=sections, overview_columns=columns, money=MONEY
    )


def _section(scenario: Scenario, earlier: Sequence[Scenario]) -> dict[str, Any]:
    results = scenario.results
    alike = [other for other in earlier if is_same_game(other.naming_run, scenario.naming_run)]
    draw_regret = draw_households if results and results.has_nash_conv else draw_regrets
    descriptions = (run.config.get("description") for run in scenario.runs)
    return {
        "game": scenario.game,
        "game_sentence": game_sentence(scenario),
        "validation_sentence": validation_sentence(scenario.naming_run.env),
        "descriptions": list(dict.fromkeys(map(str, filter(None, descriptions)))),
        "unlike": alike and (earlier.index(alike[0]), listed(scenario.differences_from(alike[0]))),
        "runs": scenario.runs,
        "results": results,
        "tables": results and Tables(scenario, results),
        "scores": results and _svg(draw_scores(scenario, results)),
        "regrets": results and _svg(draw_regret(scenario, results)),
        "brackets": results and scenario.has_brackets and _svg(draw_brackets(scenario, results)),
        "curves": [_curve(scenario, measure) for measure in _measures_shown(scenario)],
        "notes": _notes(scenario),
    }


def _measures_shown(scenario: Scenario) -> list[str]:
    shown = ["score" if runs_with(scenario, "score") else "payoff", "regret"]
    if scenario.results.has_nash_conv if scenario.results else not scenario.runs[0].is_solo:
        shown.append("nash_conv")
    elif "payoff" not in shown:
        shown.append("payoff")
    return [measure for measure in [*shown, "training_reward"] if runs_with(scenario, measure)]


def _curve(scenario: Scenario, measure: str) -> _Curve:
    runs = runs_with(scenario, measure)
    return _Curve(
        measure,
        _svg(draw_curves(scenario, measure)),
        without=[run.name for run in scenario.runs if run not in runs],
        baselines_of=None if share_validation_days(runs) else runs[0].name,
    )


def _notes(scenario: Scenario) -> list[str]:
    """Each note once, with the names of its runs unless all have it."""
    finished = {run.name: run.results for run in scenario.runs if run.results}
    names_of: dict[str, list[str]] = {}
    for name, results in finished.items():
        for note in dict.fromkeys(results.notes):
            names_of.setdefault(note, []).append(name)
    return [
        note if len(names) == len(finished) else f"{', '.join(names)}: {note}"
        for note, names in names_of.items()
    ]


def _svg(axes: "Axes") -> str:
    image = io.BytesIO()
    figure_of(axes).savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return _data_address("image/svg+xml", image.getvalue())


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
