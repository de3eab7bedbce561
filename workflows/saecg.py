"""Averages the heartbeats of an ECG, to find late potentials or to measure the P wave."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from msgspec import Struct

from cuffless.analysis.saecg.description import describe, headline
from cuffless.analysis.saecg.leads import SHORTEST_S, open_leads, read_leads
from cuffless.analysis.saecg.scale import check_units
from cuffless.analysis.saecg.study import LEAST_BEATS, AveragingOptions, SaecgStudy, run_study
from cuffless.config.choices import one_of
from cuffless.config.columns import Columns
from cuffless.config.durations import format_duration
from cuffless.drivers.source import Source
from cuffless.messages.errors import UsageError
from cuffless.workflows.feedback import notice
from cuffless.workflows.figure_file import NO_FIGURE, FigureFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_S = 1800


class AveragingRequest(Struct, frozen=True, kw_only=True):
    """The options of `saecg`, as a user gave them. Times are in seconds."""

    wave: str
    method: str
    mains: str | int
    template_t: float | None
    correlation: float | None
    beats: int | None
    start_t: float
    duration_s: float
    units: str | None
    gain: float


class SaecgResult(Struct, frozen=True, eq=False):
    """An averaged ECG, and the input that it came from."""

    name: str
    simulated: bool
    study: SaecgStudy

    @property
    def title(self) -> str:
        return self.name + " (simulated)" * self.simulated

    @property
    def headline(self) -> str:
        return f"{self.title}: {headline(self.study)}"

    def as_dict(self) -> dict[str, Any]:
        """The keys of `saecg --json`."""
        return describe(self.study) | {"simulated": self.simulated}

    def figure(self) -> "Figure":
        from cuffless.analysis.saecg.plot import draw

        return draw(self.title, self.study)


def average_beats(
    given: Path | Source, columns: Columns, request: AveragingRequest, plot: FigureFile = NO_FIGURE
) -> SaecgResult:
    """Average the beats in one stretch of the input, and measure the average."""
    choices, start_t, duration_s = _checked(request), request.start_t, request.duration_s
    plot.check([given])
    source = open_leads(given, columns) if isinstance(given, Path) else given
    for note in source.info.notes:
        notice(note)
    if (source.info.duration_s or 0) > start_t + duration_s + 1:
        notice(
            f"Reading {format_duration(duration_s)} from {format_duration(start_t)}. "
            "For another part, pass --start and --duration."
        )
    study = run_study(read_leads(source, start_t, duration_s), choices)
    name = given.name if isinstance(given, Path) else source.info.name
    result = SaecgResult(name, source.info.simulated, study)
    plot.save(result.figure)
    return result


def _checked(request: AveragingRequest) -> AveragingOptions:
    correlation, beats = request.correlation, request.beats
    check_units(request.units, request.gain)
    if correlation is not None and not 0.5 <= correlation < 1:
        raise UsageError(f"--correlation {correlation:g} is out of range. Choose 0.5 to under 1.")
    if beats is not None and beats < LEAST_BEATS:
        raise UsageError(f"--beats {beats} is too few to average. Give {LEAST_BEATS} or more.")
    if not SHORTEST_S < request.duration_s <= LONGEST_S:
        raise UsageError(f"--duration is out of range. Choose over {SHORTEST_S:g}s, up to 30m.")
    return AveragingOptions(
        wave=one_of(get_args(Literal["qrs", "p"]), "--wave", request.wave),
        paper=one_of(("steady", "paper"), "--method", request.method) == "paper",
        mains=one_of(get_args(Literal["auto", "off", 50, 60]), "--mains", request.mains),
        template_t=request.template_t,
        correlation=correlation,
        most_beats=beats,
        units=request.units,
        gain=request.gain,
    )
