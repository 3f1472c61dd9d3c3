"""The `web` settings."""

from dataclasses import dataclass

from streamer.core.checks import check_positive


@dataclass(frozen=True)
class WebSettings:
    """The token is no setting, because settings are stored beside the results."""

    host: str = "127.0.0.1"
    names: tuple[str, ...] = ()
    token_file: str | None = None
    silent_s: float = 3.0

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise ValueError("host must be an address, such as 127.0.0.1")
        check_positive(self, "silent_s")
