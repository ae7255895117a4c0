"""Every setting of the server. Each is also an `ISORISK_*` environment variable."""

from pathlib import Path
from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from isorisk.readers.limits import DEFAULT_LIMITS, MB, Limits

ENV_PREFIX = "ISORISK_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    store: Path = Path("models_store")
    demo: bool = False
    cached_models: int = Field(default=8, ge=1)
    max_upload_mb: int = Field(default=DEFAULT_LIMITS.max_upload_bytes // MB, ge=1)
    max_upload_files: int = Field(default=DEFAULT_LIMITS.max_files, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def limits(self) -> Limits:
        return Limits(max_upload_bytes=self.max_upload_mb * MB, max_files=self.max_upload_files)
