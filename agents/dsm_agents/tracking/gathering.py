"""An evaluation, figures and models in the form that every tracker takes."""

import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsm_agents.evaluation.measures import Estimate, PolicyResult
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.redaction import redacted
from dsm_agents.tracking.protocol import Results
from dsm_envs.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]

MEASURES = ("score", "regret", "nash_conv", "payoff")

_ENDS = ("at_least", "at_most")
_BASIS = ("scope", "at_most_is_estimate", "found_by")
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def final_metrics(evaluation: Evaluation) -> dict[str, float | None]:
    metrics: dict[str, float | None] = {}
    for name, row in evaluation.policies.items():
        means = _shares(row) | {key: e.mean for key, e in _measured(evaluation, row).items() if e}
        metrics |= {f"final/{name}/{key}": mean for key, mean in means.items()}
    return metrics


def _measured(evaluation: Evaluation, row: PolicyResult) -> dict[str, Estimate | None]:
    measured = {measure: getattr(row, measure) for measure in MEASURES}
    return measured | (_of_bracket(row, _ENDS) if _has_brackets(evaluation) else {})


def _has_brackets(evaluation: Evaluation) -> bool:
    return any(row.exploitability for row in evaluation.policies.values())


def _of_bracket(row: PolicyResult, names: Iterable[str]) -> dict[str, Any]:
    return {f"exploitability_{name}": getattr(row.exploitability, name, None) for name in names}


def _shares(row: PolicyResult) -> dict[str, float | None]:
    shares = row.exploitability.shares() if row.exploitability else (None, None)
    return {f"exploitability_{end}_share": x for end, x in zip(_ENDS, shares, strict=True)}


def gather_results(
    evaluation: Evaluation | None,
    figures: Mapping[str, "Figure | PathLike"],
    model_paths: Iterable[PathLike],
    step: int,
) -> Results:
    paths = [Path(path).absolute() for path in model_paths]
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such model. Save it first.")
    return Results(
        table=_table(evaluation) if evaluation else [],
        text=redacted(str(evaluation)) if evaluation else "",
        figures={name: _png(figure) for name, figure in figures.items()},
        model_paths=paths,
        step=step,
    )


def _table(evaluation: Evaluation) -> list[dict[str, Any]]:
    rows = []
    for name, result in evaluation.policies.items():
        row: dict[str, Any] = {"policy": name, "is_bound": result.is_bound}
        row["is_informed"], measured = result.is_informed, _measured(evaluation, result)
        for column, estimate in {evaluation.quantity: result.quantity, **measured}.items():
            row[column] = estimate and estimate.mean
            row[f"{column}_low"] = estimate and estimate.low
            row[f"{column}_high"] = estimate and estimate.high
        if _has_brackets(evaluation):
            row |= _shares(result) | _of_bracket(result, _BASIS)
        rows.append(row | {"game": evaluation.game})
    return rows


def _png(figure: "Figure | PathLike") -> bytes:
    if not isinstance(figure, str | os.PathLike):
        # Here and not on a tracker's thread, since matplotlib is not safe across threads.
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        return image.getvalue()
    content = Path(figure).read_bytes() if Path(figure).is_file() else b""
    if not content.startswith(_PNG_SIGNATURE):
        raise InputError(f"{os.fspath(figure)}: not a PNG file. Pass one, or a matplotlib figure.")
    return content
