"""Whether an unfinished run may go on with a config, and what to type if it may not."""

from pathlib import Path

from dsm_agents.config import Config
from dsm_agents.output.commands import dsm_command
from dsm_agents.runs import inputs
from dsm_agents.runs.folder import Run, recorded_digests, resume_advice
from dsm_envs.support.errors import InputError


def check_unfinished(run: Run) -> None:
    if run.is_finished:
        command = dsm_command("evaluate", run.path)
        raise InputError(f"{run.path}: this run has finished. To see it, run: {command}")


def resumed_config(run: Run, asked: Config) -> Config:
    """The run's own config, with the trackers and the inputs' places of `asked`."""
    check_unfinished(run)
    began, digests = run.config, recorded_digests(run)
    now, given = inputs.input_digests(asked), inputs.places(asked)
    found = {name: given[name] for name in digests if now.get(name) == digests[name]}
    if differing := inputs.differing_keys(began, digests, asked):
        fault = f"the run began with another {' and '.join(differing)}"
    elif lost := [name for name in digests if name not in found]:
        fault = "; ".join(
            f"{name}: {given[name]} "
            + ("is not what the run began with" if name in now else "is missing")
            for name in lost
        )
    else:
        # The rivals are the same by now, and only `asked` can hold those that are a Python object.
        given_anew = {"trackers": asked.trackers, "rivals": asked.rivals}
        return inputs.placed(began.model_copy(update=given_anew), found)
    raise InputError(f"{run.path}: {fault}. {_advice(run, found)}")


def _advice(run: Run, found: dict[str, Path]) -> str:
    in_place = inputs.input_digests(run.config)
    gone = [name for name, digest in recorded_digests(run).items() if in_place.get(name) != digest]
    flags = inputs.place_flags({name: found.get(name, "PATH") for name in gone})
    where = ", with the original's PATH" if set(gone) - set(found) else ""
    return resume_advice(run.path, f"To go on as it began{where}", flags)
