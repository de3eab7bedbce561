"""Measures blood pressure from the pressure in a deflating cuff."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from cuffless.analysis.cuff.deflations import Attempt, describe, main_attempt, measure_all
from cuffless.config.choices import one_of
from cuffless.config.columns import Columns
from cuffless.drivers.source import Source, read_whole
from cuffless.dsp.oscillometry import Method, RefusalError
from cuffless.dsp.oscillometry.sensor import Unit, guess_unit, to_mmhg
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.samples import CUFF
from cuffless.workflows.feedback import notice
from cuffless.workflows.figure_file import NO_FIGURE, FigureFile
from cuffless.workflows.opening import open_channels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CuffSensor(Struct, frozen=True):
    """How to turn the samples into mmHg. Without `units`, the file or the values tell the unit."""

    units: str | None
    supply_v: float
    count_uv: float

    def __post_init__(self) -> None:
        if not 1 <= self.supply_v <= 5.5:
            raise UsageError(
                f"--supply {self.supply_v:g} is out of range. Give volts, such as 3 or 3.3."
            )
        if not 0 < self.count_uv < 1e5:
            raise UsageError(f"--count-uv {self.count_uv:g} is out of range. Give µV, such as 125.")


class CuffResult(Struct, frozen=True, eq=False):
    """Every deflation in an input. `trace` is its times and its pressures in mmHg."""

    name: str
    trace: tuple[Floats, Floats]
    attempts: list[Attempt]
    method: Method

    @property
    def refusal(self) -> RefusalError | None:
        """Why there is no pressure, if no deflation gives one."""
        if not self.attempts:
            return RefusalError("no_inflation")
        outcome = main_attempt(self.attempts).outcome
        return outcome if isinstance(outcome, RefusalError) else None

    def as_dict(self) -> dict[str, Any]:
        """The keys of `cuff --json`: those of the last good deflation, and `deflations`."""
        each = [describe(attempt, self.method) for attempt in self.attempts]
        return describe(main_attempt(self.attempts), self.method) | {"deflations": each}

    def figure(self) -> "Figure":
        from cuffless.analysis.cuff.plot import draw_measurement, draw_refusal

        main = main_attempt(self.attempts) if self.attempts else None
        if main is None or isinstance(main.outcome, RefusalError):
            deflation = main.deflation if main else None
            return draw_refusal(self.name, self.trace, deflation, str(self.refusal))
        return draw_measurement(self.name, self.trace, main.deflation, main.outcome, self.method)


def measure_cuff(
    given: Path | Source,
    columns: Columns,
    sensor: CuffSensor,
    method: str,
    plot: FigureFile = NO_FIGURE,
) -> CuffResult:
    """Measure each deflation. If none gives a pressure, save the plot and raise `RefusalError`."""
    chosen = one_of(Method, "--method", method)
    unit = one_of(Unit, "--units", sensor.units) if sensor.units else None
    plot.check([given])
    source = open_channels(given, columns, (CUFF,))
    trace = _read_mmhg(source, unit, sensor)
    name = given.name if isinstance(given, Path) else source.info.name
    result = CuffResult(name, trace, measure_all(*trace, chosen), chosen)
    plot.save(result.figure)
    if refusal := result.refusal:
        raise refusal
    if not result.as_dict()["map_agrees"]:
        notice("MAP is far from (SBP + 2 DBP)/3. Look at --plot, and measure again.")
    return result


def _read_mmhg(source: Source, unit: Unit | None, sensor: CuffSensor) -> tuple[Floats, Floats]:
    channel = source.info.channel(CUFF)
    if channel is None:
        raise InputError(f"{source.info.name} holds no cuff pressure. Name a file that does.")
    t, values = read_whole(source)[CUFF]
    unit = unit or guess_unit(values, channel.unit)
    if unit not in (Unit.MMHG, Unit.KPA):
        step = f" of {sensor.count_uv:g} µV" * (unit is Unit.COUNTS)
        notice(
            f"Read as {unit}{step} from an MP3V5050 on {sensor.supply_v:g} V. "
            "If not, pass --supply."
        )
    return t, to_mmhg(values, unit, sensor.supply_v, sensor.count_uv)
