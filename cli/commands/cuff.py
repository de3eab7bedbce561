"""`cuffless cuff`: oscillometry."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import notice, print_facts, print_json, print_table, say
from cuffless.config.columns import Columns
from cuffless.messages.errors import InputError, UsageError

if TYPE_CHECKING:
    from cuffless.analysis.cuff.deflations import Attempt
    from cuffless.dsp.oscillometry import Method
    from cuffless.messages.arrays import Floats

_SENSOR = "The sensor (MP3V5050)"
_Choice = TypeVar("_Choice", bound=StrEnum)


def command(
    path: options.Input,
    method: Annotated[
        str,
        Option(metavar="NAME", help="fit (an envelope), or the paper's ratios: fixed or by-map."),
    ] = "fit",
    units: Annotated[
        str | None,
        Option(
            metavar="UNIT",
            help="mmhg, kpa, volts, millivolts or counts, if the file does not say.",
            rich_help_panel=_SENSOR,
        ),
    ] = None,
    supply: Annotated[
        float, Option(metavar="VOLTS", help="Its supply voltage.", rich_help_panel=_SENSOR)
    ] = 3.0,
    count_uv: Annotated[
        float,
        Option(
            metavar="µV", help="One count: 125 on an ADS1115 at gain 1.", rich_help_panel=_SENSOR
        ),
    ] = 125.0,
    cuff: Annotated[
        str | None,
        Option(metavar="COL", help="The cuff's pressure.", rich_help_panel="Reading the input"),
    ] = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    plot: options.Plot = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Measure blood pressure from the pressure in a deflating cuff."""
    from cuffless.analysis.cuff.deflations import describe, leading, measure_all
    from cuffless.dsp.oscillometry import Method, RefusalError

    chosen = _choice(Method, "--method", method)
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, [path])
    columns = options.columns(time, rate, cuff=cuff, ecg=ecg, ppg=ppg)
    whole = _read(path, columns, units, supply, count_uv)
    attempts = measure_all(*whole, chosen)
    lead = leading(attempts) if attempts else None
    if plot:
        _draw(path.name, whole, lead, chosen, plot, force)
    if lead is None:
        raise RefusalError("no_inflation")
    if isinstance(lead.outcome, RefusalError):
        raise lead.outcome
    result, each = describe(lead, chosen), [describe(attempt, chosen) for attempt in attempts]
    if not result["map_agrees"]:
        notice("MAP is far from (SBP + 2 DBP)/3. Look at --plot, and measure again.")
    if json:
        print_json(result | {"deflations": each})
    else:
        _show(path.name, result, each)


def _choice(kind: type[_Choice], flag: str, text: str) -> _Choice:
    try:
        return kind(text.lower())
    except ValueError:
        raise UsageError(f"{flag} {text} is unknown. Give one of: {', '.join(kind)}.") from None


def _read(
    path: Path, columns: Columns, units: str | None, supply_v: float, count_uv: float
) -> "tuple[Floats, Floats]":
    from cuffless.drivers.files import open_signal
    from cuffless.drivers.source import read_whole
    from cuffless.dsp.oscillometry.sensor import Unit, guess_unit, to_mmhg
    from cuffless.messages.samples import CUFF

    asked = _choice(Unit, "--units", units) if units else None
    if not 1 <= supply_v <= 5.5:
        raise UsageError(f"--supply {supply_v:g} is out of range. Give volts, such as 3 or 3.3.")
    if not 0 < count_uv < 1e5:
        raise UsageError(f"--count-uv {count_uv:g} is out of range. Give µV, such as 125.")
    source = open_signal(path, columns, wanted=(CUFF,))
    channel = source.info.channel(CUFF)
    if channel is None:
        raise InputError(f"{path.name} holds no cuff pressure. Name a file that does.")
    for note in source.info.notes:
        notice(note)
    t, values = read_whole(source)[CUFF]
    unit = asked or guess_unit(values, channel.unit)
    if unit not in (Unit.MMHG, Unit.KPA):
        step = f" of {count_uv:g} µV" * (unit is Unit.COUNTS)
        notice(f"Read as {unit}{step} from an MP3V5050 on {supply_v:g} V. If not, pass --supply.")
    return t, to_mmhg(values, unit, supply_v, count_uv)


def _draw(
    name: str,
    whole: "tuple[Floats, Floats]",
    lead: "Attempt | None",
    method: "Method",
    plot: Path,
    force: bool,
) -> None:
    from cuffless.analysis.cuff.plot import draw_measurement, draw_refusal
    from cuffless.analysis.figures import save_figure
    from cuffless.dsp.oscillometry import RefusalError

    if lead is None:
        figure = draw_refusal(name, whole, None, str(RefusalError("no_inflation")))
    elif isinstance(lead.outcome, RefusalError):
        figure = draw_refusal(name, whole, lead.deflation, str(lead.outcome))
    else:
        figure = draw_measurement(name, whole, lead.deflation, lead.outcome, method)
    save_figure(figure, plot, force)


def _show(name: str, result: dict[str, Any], each: list[dict[str, Any]]) -> None:
    if len(each) > 1:
        _show_each(each)
    others = {
        f"{method} ratios"
        if method != "fit"
        else "envelope fit": f"{found.sbp:.0f}/{found.dbp:.0f} mmHg" if found else "no result"
        for method, found in result["methods"].items()
        if method != result["method"]
    }
    print_facts(
        f"{name}: {result['sbp']:.0f}/{result['dbp']:.0f} mmHg",
        {
            "category": f"{result['category']} (JNC VI)",
            "MAP": f"{result['map']:.0f} mmHg; (SBP + 2 DBP)/3 gives {result['map_by_rule']:.0f}",
            "pulse": f"{result['hr']:.0f}/min",
            "deflation": f"from {result['top_mmhg']:.0f} mmHg at {result['t_start']:.0f} s, "
            f"{result['fall_mmhg_per_s']} mmHg/s",
            "beats": f"{result['beats_used']} used of {result['beats']}",
            "method": result["method"],
            **others,
        },
    )


def _show_each(each: list[dict[str, Any]]) -> None:
    keys = ("t_start", "sbp", "dbp", "map", "hr")
    rows = [["–" if one[key] is None else f"{one[key]:.0f}" for key in keys] for one in each]
    print_table(("start (s)", "SBP", "DBP", "MAP", "pulse"), rows, left=0)
    for one in each:
        if one["refused"]:
            say(f"At {one['t_start']:.0f} s: {one['detail']}", "dim")
    say("")
