"""Every setting of the server. Each is also an `ISORISK_*` environment variable."""

import ipaddress
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FilePath,
    IPvAnyNetwork,
    SecretStr,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from isorisk.readers.limits import DEFAULT_LIMITS, MB, Limits

ENV_PREFIX = "ISORISK_"

Item = TypeVar("Item")


def _split_commas(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Listed: TypeAlias = Annotated[tuple[Item, ...], NoDecode, BeforeValidator(_split_commas)]


def _ae_title(title: str) -> str:
    if not (title.strip() and len(title) <= 16 and title.isascii() and title.isprintable()) or "\\" in title:
        raise ValueError(
            f"{title!r} is no AE title, which has 1 to 16 plain characters. Separate several by commas"
        )
    return title


AeTitle: TypeAlias = Annotated[str, AfterValidator(_ae_title)]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    tls_certificate: FilePath | None = None
    tls_key: FilePath | None = None
    store: Path = Path("models_store")
    database_url: SecretStr | None = None
    demo: bool = False
    cached_models: int = Field(default=8, ge=1)

    login: bool = False
    allowed_hosts: Listed[str] = ()
    session_hours: float = Field(default=12, gt=0, le=24 * 365)
    idle_minutes: float | None = Field(default=None, ge=1, le=60 * 24 * 365)
    token_days: float | None = Field(default=None, gt=0, le=36_500)
    second_approver: bool = False
    sso_header: str | None = None
    sso_proxies: Listed[IPvAnyNetwork] = ()
    sso_physicists: Listed[str] = ()
    sso_groups_header: str | None = None
    sso_physicist_group: str | None = None
    sso_planner_group: str | None = None

    max_request_mb: int = Field(default=4, ge=1)
    max_upload_mb: int = Field(default=DEFAULT_LIMITS.max_upload_bytes // MB, ge=1)
    max_upload_files: int = Field(default=DEFAULT_LIMITS.max_files, ge=1)
    max_resamples: int = Field(default=10_000, ge=1000)
    max_queued_fits: int = Field(default=50, ge=2)
    min_free_mb: int = Field(default=1, ge=1)

    dicom_port: int | None = Field(default=None, ge=0, le=65535)
    dicom_host: str = Field(default="127.0.0.1", min_length=1)
    dicom_senders: Listed[AeTitle] = ()
    inbox_mb: int = Field(default=1000, ge=1)
    inbox_minutes: float = Field(default=240, gt=0, le=60 * 24 * 7)

    planner_bands: bool = False
    planner_subgroups: bool = True

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "text", "json"] = "auto"

    @model_validator(mode="after")
    def _given_in_pairs(self) -> Self:
        pairs = (
            ("sso_header", "sso_proxies"),
            ("sso_groups_header", "sso_planner_group" if self.sso_planner_group else "sso_physicist_group"),
            ("tls_certificate", "tls_key"),
        )
        for pair in pairs:
            if bool(getattr(self, pair[0])) != bool(getattr(self, pair[1])):
                raise ValueError(
                    f"set both {' and '.join(ENV_PREFIX + name.upper() for name in pair)}, or neither"
                )
        return self

    @model_validator(mode="after")
    def _receives_from_someone(self) -> Self:
        if self.dicom_port is not None and not self.dicom_senders:
            raise ValueError(
                f"the DICOM receiver takes listed senders only, so set {ENV_PREFIX}DICOM_SENDERS to their AE titles"
            )
        return self

    @property
    def needs_login(self) -> bool:
        """Whether callers must sign in, as they must whenever anyone but this machine's own user can reach the
        server.
        """
        for_others = self.sso_header or self.allowed_hosts or self.second_approver
        return self.login or not is_loopback(self.host) or bool(for_others)

    @property
    def limits(self) -> Limits:
        return Limits(max_upload_bytes=self.max_upload_mb * MB, max_files=self.max_upload_files)
