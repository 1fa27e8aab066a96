"""Making, saving and loading Stable-Baselines3 models."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from dsm_agents.config import Config
from dsm_agents.files import write_atomically
from dsm_agents.training.networks import SharedPolicy
from dsm_agents.vec_env import HouseholdVecEnv
from dsm_baselines.core.episodes import default_rivals
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.errors import InputError
from dsm_envs.core.layout import Layout
from dsm_envs.core.seeds import Stream, generator

# A member of the model's archive, so that one atomic write covers both.
_NORMALISATION = "normalisation.json"


def make_model(config: Config) -> PPO:
    """An untrained model on the config's training days."""
    train, mechanism = config.train, config.make_mechanism("train")
    rivals = default_rivals(baselines_of(mechanism), config.arrangement)
    rows = HouseholdVecEnv(mechanism, train.copies, arrangement=config.arrangement, rivals=rivals)
    rollout = rows.num_envs * train.ppo.n_steps
    if rollout % train.ppo.batch_size:
        raise InputError(
            f"train.ppo.batch_size: {train.ppo.batch_size} does not divide a rollout, which is "
            f"{rows.num_envs} rows × {train.ppo.n_steps} n_steps = {rollout}. Choose a divisor."
        )
    # Observations are scaled by design, so a model acts without any statistics.
    env = VecNormalize(rows, norm_obs=False, gamma=train.ppo.gamma)

    network: dict[str, Any] = {"net_arch": list(train.hidden), "log_std_init": train.log_std_init}
    if train.network == "shared":
        network |= _shared_columns(mechanism.observation_layout) | {"neighbours": train.neighbours}
    first_rate = train.ppo.learning_rate
    model = PPO(
        SharedPolicy if train.network == "shared" else "MlpPolicy",
        env,
        learning_rate=LinearSchedule(first_rate, first_rate * train.final_learning_rate_share, 1.0),
        **train.ppo.model_dump(exclude={"learning_rate"}),
        policy_kwargs=network,
        seed=config.seed,
        device="cpu",
    )
    seed_days(model, config.seed)
    return model


def seed_days(model: PPO, seed: int) -> None:
    """The days to come, from a stream that evaluation never uses and a resumed run renews."""
    assert model.env is not None
    model.env.seed(int(generator(seed, Stream.TRAINING, model.num_timesteps).integers(2**63)))


def _shared_columns(layout: Layout) -> dict[str, Any]:
    columns = {part: list(range(layout.size)[layout.slices[part.name]]) for part in layout.parts}
    entries = [places for part, places in columns.items() if part.per_action]
    if not entries:
        raise InputError(
            "train.network: this mechanism observes nothing per entry of its action, so there "
            "are no weights to share. Set it to 'mlp'."
        )
    common = [place for part, places in columns.items() if not part.per_action for place in places]
    return {"entry_columns": entries, "common_columns": common}


def save_model(model: PPO, path: Path) -> None:
    """An archive that `PPO.load` opens as it is."""
    archive = io.BytesIO()
    model.save(archive, exclude=["_last_obs", "_last_original_obs"])
    returns = _reward_statistics(model)
    statistics = {name: float(getattr(returns, name)) for name in ("mean", "var", "count")}
    with zipfile.ZipFile(archive, "a") as members:
        members.writestr(_NORMALISATION, json.dumps({"returns": statistics}))
    write_atomically(path, archive.getvalue())


def load_model(path: Path) -> PPO:
    try:
        return PPO.load(path, device="cpu", custom_objects={"seed": None})
    except Exception as error:  # zipfile, pickle and torch each raise their own
        raise InputError(
            f"{path}: cannot be loaded ({error}). Restore it, or train again."
        ) from None


def restore(model: PPO, path: Path, seed: int) -> None:
    """Bring a new model to where a checkpoint left off."""
    saved = load_model(path)
    model.set_parameters(saved.get_parameters())  # type: ignore[arg-type]
    model.num_timesteps, model._n_updates = saved.num_timesteps, saved._n_updates
    with zipfile.ZipFile(path) as members:
        vars(_reward_statistics(model)).update(json.loads(members.read(_NORMALISATION))["returns"])
    seed_days(model, seed)


def _reward_statistics(model: PPO) -> Any:
    env = model.get_vec_normalize_env()
    assert env is not None
    return env.ret_rms
