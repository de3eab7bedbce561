"""`cuffless cuff`: oscillometry."""

from typing import Annotated, Any

from typer import Option

from cuffless.cli import options
from cuffless.cli.output import print_facts, print_json, print_table, say

_SENSOR = "The sensor (MP3V5050)"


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
    from cuffless.workflows.figure_file import FigureFile
    from cuffless.workflows.oscillometry import CuffSensor, measure_cuff

    columns = options.columns(time, rate, cuff=cuff, ecg=ecg, ppg=ppg)
    sensor = CuffSensor(units, supply, count_uv)
    result = measure_cuff(path, columns, sensor, method, FigureFile(plot, force))
    if json:
        print_json(result.as_dict())
    else:
        _show(result.name, result.as_dict())


def _show(name: str, result: dict[str, Any]) -> None:
    if len(result["deflations"]) > 1:
        _show_each(result["deflations"])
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
