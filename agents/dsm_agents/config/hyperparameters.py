"""The `train` part of a config. Each algorithm has Stable-Baselines3's names and defaults."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Model, NonNegative, Number, Positive, Share

Algorithm = Literal["ppo", "sac", "td3"]
Widths = Annotated[tuple[Annotated[Count, Field(le=4096)], ...], Field(min_length=1, max_length=32)]
_CountOrNever = Annotated[int, Field(ge=-1)]


class PPOSettings(Model):
    learning_rate: Positive = 3e-4
    n_steps: Count = 2048
    batch_size: Annotated[Count, Field(ge=2)] = 64
    n_epochs: Count = 10
    gamma: Share = 0.99
    gae_lambda: Share = 0.95
    clip_range: Positive = 0.2
    clip_range_vf: Positive | None = None
    normalize_advantage: bool = True
    ent_coef: Number = 0.0
    vf_coef: NonNegative = 0.5
    max_grad_norm: Positive = 0.5
    use_sde: bool = False
    sde_sample_freq: _CountOrNever = -1
    target_kl: Positive | None = None
    ortho_init: bool = True
    """Of the `mlp` network."""
    initial_action: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Ours: the action about which the untrained policy explores, in every entry."""
    tries: Annotated[Count, Field(le=1024)] = 1
    """Ours: each move is tried this many times, and judged against its other tries."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tries > 1 and self.gamma > 0:
            raise ValueError(
                "tries: a try is judged by its own step's reward, so it cannot look ahead. "
                "Set gamma to 0, or tries to 1"
            )
        if self.tries > 1 and self.use_sde:
            raise ValueError("use_sde: tries need noise of their own. Set tries to 1")
        return self


class ActionNoise(Model):
    sigma: Positive = 0.1
    kind: Literal["normal", "ornstein_uhlenbeck"] = "normal"


class _OffPolicySettings(Model):
    buffer_size: Count = 1_000_000
    learning_starts: Annotated[int, Field(ge=0)] = 100
    batch_size: Annotated[Count, Field(le=2**20)] = 256
    tau: Share = 0.005
    gamma: Share = 0.99
    train_freq: Count = 1
    gradient_steps: _CountOrNever = 1
    n_steps: Count = 1
    n_critics: Annotated[Count, Field(le=32)] = 2


class SACSettings(_OffPolicySettings):
    learning_rate: Positive = 3e-4
    action_noise: ActionNoise | None = None
    ent_coef: NonNegative | Annotated[str, Field(pattern=r"^auto(_\d*\.?\d*[1-9]\d*)?$")] = "auto"
    target_update_interval: Count = 1
    target_entropy: Number | Literal["auto"] = "auto"
    use_sde: bool = False
    sde_sample_freq: _CountOrNever = -1
    use_sde_at_warmup: bool = False


class TD3Settings(_OffPolicySettings):
    learning_rate: Positive = 1e-3
    action_noise: ActionNoise | None = ActionNoise()
    """Stable-Baselines3 has none by default, and then TD3 does not explore."""
    policy_delay: Count = 2
    target_policy_noise: NonNegative = 0.2
    target_noise_clip: NonNegative = 0.5


ALGORITHMS: dict[str, type[Model]] = {"ppo": PPOSettings, "sac": SACSettings, "td3": TD3Settings}


class TrainSettings(Model):
    algorithm: Algorithm = "ppo"
    steps: Count = 100_000
    """Household-steps to learn from, tries included, rounded up to whole rollouts."""
    start_from: str | None = None
    """A run folder or `pretrained:NAME`, whose weights the learner begins with."""
    copies: Annotated[Count, Field(le=65_536)] = 1
    """Markets played at once."""
    network: Literal["mlp", "shared"] = "mlp"
    """`shared` applies one small network to every entry of the action, such as each slot."""
    hidden: Widths = (64, 64)
    """The widths of the hidden layers."""
    critic_hidden: Widths | None = None
    """The critic's, where they differ."""
    activation: Literal["tanh", "relu", "elu", "silu"] | None = None
    """By default `tanh` in PPO's `mlp`, and `relu` elsewhere."""
    neighbours: Annotated[int, Field(ge=0, le=48)] = 0
    """How many entries on each side the `shared` network sees along with each entry."""
    log_std_init: Annotated[Number, Field(ge=-20, le=5)] = 0.0
    """The log of PPO's exploration noise at the start."""
    optimizer: Literal["adam", "adamw", "rmsprop"] = "adam"
    weight_decay: NonNegative = 0.0
    final_learning_rate_share: Share = 1.0
    """The learning rate falls in a straight line to this share of its first value."""
    normalise_rewards: bool = True
    normalise_observations: bool = False
    evaluations: Annotated[int, Field(ge=0, le=1000)] = 10
    """How many times the score and the regret are measured as training goes on."""
    validation_episodes: Annotated[Count, Field(ge=2, le=100_000)] = 32
    """The episodes of those measurements, drawn from the training days."""
    validation_baselines: tuple[str, ...] | None = None
    """Those played on them, beside the two that define the score. By default the evaluation's."""
    checkpoint_every_s: Positive = 30.0
    ppo: PPOSettings = PPOSettings()
    sac: SACSettings = SACSettings()
    td3: TD3Settings = TD3Settings()

    @property
    def chosen(self) -> PPOSettings | SACSettings | TD3Settings:
        """The settings of `algorithm`."""
        return getattr(self, self.algorithm)

    @property
    def tries(self) -> int:
        return self.ppo.tries if self.algorithm == "ppo" else 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.network == "shared" and getattr(self.chosen, "use_sde", False):
            raise ValueError("network: use_sde needs a dense last layer. Set network to 'mlp'")
        return self
