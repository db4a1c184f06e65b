"""Every setting of the service, from flags and `SWITCHSYNTH_*` variables."""

import os
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from switchsynth.model.limits import Limits

PREFIX = "SWITCHSYNTH_"
MEGABYTE = 2**20
REDIS_SCHEMES = ("redis", "rediss", "unix")


def _default_data_folder() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "switchsynth"


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    """Arguments (the flags) take precedence over variables. docs/operation.md describes each setting."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    data: Path = Field(default_factory=_default_data_folder)
    workers: PositiveInt = Field(default_factory=_usable_cores)
    redis: SecretStr | None = None

    api_keys: Annotated[list[SecretStr], NoDecode] = []
    allow_keyless: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []

    # How the command reaches a service as its client.
    url: str | None = None
    api_key: SecretStr | None = None

    limits: Limits = Limits()
    max_body_mb: PositiveFloat = 32
    max_nesting: int = Field(default=32, ge=1, le=200)
    max_queued: PositiveInt = 10_000
    max_waiting: PositiveInt = 500
    max_wait_seconds: PositiveInt = 600
    max_solver_mb: PositiveInt = 4096
    max_stored_mb: PositiveFloat = 4096
    retention_days: float = Field(default=30, gt=0, le=36_500)
    lease_seconds: float = Field(default=10, ge=2, le=3600)

    @field_validator("api_keys", "allowed_hosts", mode="before")
    @classmethod
    def _split_at_commas(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("api_keys")
    @classmethod
    def _require_header_safe_keys(cls, keys: list[SecretStr]) -> list[SecretStr]:
        if not all(key.get_secret_value().isascii() and key.get_secret_value().isprintable() for key in keys):
            raise ValueError("a key travels in a header, so use printable ASCII characters only")
        return keys

    @field_validator("redis")
    @classmethod
    def _require_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_redis_url(url.get_secret_value()):
            raise ValueError("expected redis://[:password@]host[:port][/db], the same with rediss://, or unix:///path")
        return url

    @classmethod
    def unknown_variables(cls) -> list[str]:
        """The `SWITCHSYNTH_*` variables that name no setting, which are likely to be misspelt."""
        known = {f"{PREFIX}{field.upper()}" for field in cls.model_fields}
        ours = [name for name in os.environ if name.upper().startswith(PREFIX)]
        return sorted(name for name in ours if name.upper().partition("__")[0] not in known)

    @property
    def redis_url(self) -> str:
        """The address of Redis, which may hold a password."""
        if self.redis is None:
            raise ValueError("No Redis server is set: pass --redis URL or set SWITCHSYNTH_REDIS.")
        return self.redis.get_secret_value()


def _is_redis_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in REDIS_SCHEMES and parts.port != 0 and bool(parts.hostname or parts.path)
    except ValueError:  # its text would quote part of the address, which may be a password
        return False
