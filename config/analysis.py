"""The settings that decide a recording's beats and readings: the `[analysis]` table."""

from typing import Literal

from msgspec import Struct

from cuffless.config.durations import parse_duration
from cuffless.messages.errors import UsageError

ChainName = Literal["default", "thesis-clean", "thesis-sensor"]
Polarity = Literal["auto", "upright", "inverted"]
Setting = Literal["auto", "awake", "bedside"]
Mains = Literal[50, 60] | Literal["auto", "off"]  # msgspec 0.19 cannot describe a mixed one.

WINDOW_RANGE_S = (15, 180)
EVERY_RANGE_S = (120, 3600)
PPG_DELAY_RANGE_MS = (-500, 2000)


class AnalysisSettings(Struct, frozen=True, forbid_unknown_fields=True):
    chain: ChainName = "default"
    model: str = "default"
    window: str | float = "60s"
    every: str | float = "continuous"
    ecg_polarity: Polarity = "auto"
    ppg_polarity: Polarity = "auto"
    mains: Mains = "auto"
    ppg_delay_ms: Literal["auto"] | float = "auto"
    setting: Setting = "auto"

    def __post_init__(self) -> None:
        if not WINDOW_RANGE_S[0] <= self.window_s <= WINDOW_RANGE_S[1]:
            raise UsageError(f"window cannot be {self.window}. Choose from 15s to 3m.")
        every_s = self.every_s
        if every_s is not None and not EVERY_RANGE_S[0] <= every_s <= EVERY_RANGE_S[1]:
            raise UsageError(f"every cannot be {self.every}. Choose from 2m to 60m, or continuous.")
        low, high = PPG_DELAY_RANGE_MS
        if self.ppg_delay_ms != "auto" and not low <= self.ppg_delay_ms <= high:
            raise UsageError(
                f"The PPG delay cannot be {self.ppg_delay_ms:g} ms. "
                f"Choose from {low} to {high}, or auto."
            )

    @property
    def window_s(self) -> float:
        return parse_duration(str(self.window))

    @property
    def every_s(self) -> float | None:
        return None if self.every == "continuous" else parse_duration(str(self.every))
