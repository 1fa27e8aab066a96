"""Our figures beside a paper's."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dsm_agents.output.console import progress_bar
from dsm_agents.output.files import to_json, write_atomically, write_figure
from dsm_baselines.core.lookup import baselines_type
from dsm_baselines.core.reproduction import Reproduction
from dsm_envs.core.registry import mechanisms
from dsm_envs.support.errors import InputError, unknown_name


def reproduce(
    paper: str,
    options: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Reproduction:
    """Rerun a paper's experiments. With `out`, save the figures and their numbers there.

    `options` are `seed`, `quick` for a small sample, and any variants that the paper has.
    """
    owners = {name: spec.name for spec in mechanisms() for name in spec.papers}
    if paper not in owners:
        raise InputError(unknown_name("paper", paper, owners))
    baselines = baselines_type(owners[paper])
    checked = baselines.paper_options_type.checked(options or {}, f"options of {paper}")
    with progress_bar(f"Reproducing {paper}", progress) as advance:
        result = baselines.reproduce(paper, checked, advance)
    if out is not None:
        for name, figure in result.figures.items():
            write_figure(Path(out) / f"{name}.png", figure)
        write_atomically(
            Path(out) / "results.json", to_json({**summary(result), "data": result.data})
        )
    return result


def summary(result: Reproduction) -> dict[str, object]:
    return {
        "title": result.title,
        "tables": result.tables,
        "claims": [asdict(claim) for claim in result.claims],
        "notes": result.notes,
    }
