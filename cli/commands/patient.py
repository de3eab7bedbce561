"""`cuffless patient`: the register."""

import sys
from contextlib import AbstractContextManager
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict
from typer import Argument, Option

from cuffless.cli.options import Json
from cuffless.cli.output import notice, plain, print_facts, print_json, print_table, say
from cuffless.config.plurals import counted
from cuffless.messages.errors import UsageError
from cuffless.messages.patient import Patient, PatientReading, PatientRecording

if TYPE_CHECKING:
    from cuffless.storage.patients import Register

app = typer.Typer(no_args_is_help=True, help="Keep the register of patients and their readings.")

_SHOWN_READINGS = 20
_UNKNOWN = "–"


class Detail(StrEnum):
    AGE = "age"
    WEIGHT = "weight"
    HEIGHT = "height"
    ILLNESS = "illness"
    SMOKER = "smoker"
    SLOPES = "slopes"


_FIELDS = {
    Detail.AGE: "age",
    Detail.WEIGHT: "weight_kg",
    Detail.HEIGHT: "height_cm",
    Detail.ILLNESS: "illnesses",
    Detail.SMOKER: "smoker",
}

Who = Annotated[str, Argument(metavar="PATIENT", help="A name or an id.")]
Age = Annotated[int | None, Option(metavar="YEARS", help="Age.")]
Weight = Annotated[float | None, Option(metavar="KG", help="Weight.")]
Height = Annotated[float | None, Option(metavar="CM", help="Height.")]
Illness = Annotated[list[str] | None, Option(metavar="TEXT", help="An illness. Repeat for more.")]
Smoker = Annotated[bool | None, Option("--smoker/--no-smoker", help="Whether they smoke.")]
Clear = Annotated[
    list[Detail] | None, Option(metavar="WHAT", help=f"Forget one of: {', '.join(Detail)}.")
]


@app.command()
def add(
    name: Annotated[str, Argument(metavar="NAME", help="A name, or a study code.")],
    age: Age = None,
    weight: Weight = None,
    height: Height = None,
    illness: Illness = None,
    smoker: Smoker = None,
    json: Json = False,
) -> None:
    """Add a patient."""
    with _register() as register:
        patient = register.add(name, **_given(age, weight, height, illness, smoker))
    _show_patient(patient, f"Added {patient.name}", json)


@app.command("list")
def list_all(json: Json = False) -> None:
    """List the patients."""
    with _register() as register:
        rows = [
            (patient, len(register.recordings(patient.id)), len(register.readings(patient.id)))
            for patient in register.patients()
        ]
    if json:
        listed = [_fields(p) | {"n_recordings": made, "n_readings": read} for p, made, read in rows]
        print_json({"patients": listed})
    elif rows:
        print_table(
            ("id", "name", "age", "recordings", "readings"),
            ((p.id, p.name, _amount(p.age), made, read) for p, made, read in rows),
            left=2,
        )
    else:
        say("The register is empty. Add a patient with `cuffless patient add NAME`.")


@app.command()
def show(
    who: Who,
    everything: Annotated[bool, Option("--all", help="List every reading.")] = False,
    json: Json = False,
) -> None:
    """Show a patient, with their recordings and readings."""
    with _register() as register:
        patient = register.find(who)
        recordings, readings = register.recordings(patient.id), register.readings(patient.id)
        learnt = bool(register.visits.evidence(patient.id))
    if json:
        files = [asdict(made) | {"exists": made.exists} for made in recordings]
        history = [
            {"time": r.when, **asdict(r.reading), "simulated": r.simulated} for r in readings
        ]
        print_json(
            _fields(patient) | {"has_slopes": learnt, "recordings": files, "readings": history}
        )
        return
    slopes = "their own, from cuff readings" if learnt else "not learnt yet"
    print_facts(patient.name, _facts(patient) | {"slopes": slopes})
    _print_recordings(recordings)
    _print_readings(readings, len(readings) if everything else _SHOWN_READINGS)


@app.command()
def edit(
    who: Who,
    name: Annotated[str | None, Option(metavar="TEXT", help="A new name.")] = None,
    age: Age = None,
    weight: Weight = None,
    height: Height = None,
    illness: Illness = None,
    smoker: Smoker = None,
    clear: Clear = None,
    json: Json = False,
) -> None:
    """Change what is given, and keep the rest. --illness replaces the whole list."""
    changes: dict[str, object] = {
        field: () if detail is Detail.ILLNESS else None
        for detail, field in _FIELDS.items()
        if detail in (clear or ())
    }
    changes |= _given(age, weight, height, illness, smoker)
    if name is not None:
        changes["name"] = name
    if not changes and not clear:
        raise UsageError(
            "There is nothing to change. "
            "Pass --name, --age, --weight, --height, --illness, --smoker or --clear."
        )
    with _register() as register:
        patient = register.edit(register.find(who).id, **changes)
        if Detail.SLOPES in (clear or ()):
            register.set_slopes(patient.id, None)
    _show_patient(patient, f"Changed {patient.name}", json)


@app.command()
def remove(
    who: Who,
    erase: Annotated[
        bool | None,
        Option(
            "--erase-recordings/--keep-recordings",
            help="Whether to erase their recordings and copies too. A terminal asks.",
        ),
    ] = None,
    yes: Annotated[bool, Option("--yes", "--force", "-y", help="Do not ask first.")] = False,
    json: Json = False,
) -> None:
    """Erase a patient and their readings from the register, and their recordings if you wish."""
    from cuffless.workflows.withdrawal import UNKNOWN_COPIES, find_files, withdraw

    patient, files = find_files(who)
    found = [file for file in files if file.found]
    if not yes and sys.stdin.isatty():
        also = f", and {counted(len(found), 'recording')}," if erase else ""
        question = f"Erase {plain(patient.name)} and their readings{also} permanently?"
        typer.confirm(question, abort=True, err=True)
        if found and erase is None:
            for file in found:
                notice(file.path)
            erase = typer.confirm("Erase these recordings and copies too?", err=True)
    withdraw(patient, files, erase=bool(erase))
    if json:
        paths = [file.path for file in found]
        print_json(
            {"id": patient.id, "name": patient.name, "removed": True}
            | {"recordings": [] if erase else paths, "erased": paths if erase else []}
            | {"files": files, "not_known": UNKNOWN_COPIES}
        )
        return
    say(f"Removed {patient.name} ({patient.id}).")
    for file in files:
        notice(file.describe(erased=bool(erase)))
    notice(UNKNOWN_COPIES)


def _register() -> "AbstractContextManager[Register]":
    from cuffless.storage.patients import Register

    return Register.open()


def _given(*values: object) -> dict[str, object]:
    """The flags that were passed, in the order of `_FIELDS`."""
    return {
        field: tuple(value) if isinstance(value, list) else value
        for field, value in zip(_FIELDS.values(), values, strict=True)
        if value is not None and value != []
    }


def _show_patient(patient: Patient, title: str, json: bool) -> None:
    if json:
        print_json(_fields(patient))
    else:
        print_facts(title, _facts(patient))


def _fields(patient: Patient) -> dict[str, object]:
    return asdict(patient) | {"bmi": patient.bmi and round(patient.bmi, 1)}


def _facts(patient: Patient) -> dict[str, object]:
    return {
        "id": patient.id,
        "age": _amount(patient.age),
        "weight": _amount(patient.weight_kg, " kg"),
        "height": _amount(patient.height_cm, " cm"),
        "BMI": _amount(patient.bmi and round(patient.bmi, 1)),
        "illnesses": "; ".join(patient.illnesses) or _UNKNOWN,
        "smoker": {True: "yes", False: "no", None: _UNKNOWN}[patient.smoker],
    }


def _amount(value: float | None, unit: str = "") -> str:
    return _UNKNOWN if value is None else f"{value:g}{unit}"


def _clock(when: datetime | None) -> str:
    return f"{when:%Y-%m-%d %H:%M}" if when else "start unknown   "


def _print_recordings(recordings: list[PatientRecording]) -> None:
    say("")
    say("Recordings" if recordings else "No recordings yet.", "bold" if recordings else "")
    for made in recordings:
        gone = "" if made.exists else "  (moved or deleted)"
        say(f"visit {made.visit}  {_clock(made.started)}  {made.path}{gone}")


def _print_readings(readings: list[PatientReading], most: int) -> None:
    say("")
    if not readings:
        say("No readings yet.")
        return
    say("Readings, in mmHg, with their 90% intervals", "bold")
    headings = "time", "basis", "SBP", "DBP", "MAP", "HR"
    print_table(headings, map(_reading_row, readings[-most:]), left=2)
    if len(readings) > most:
        notice(f"These are the last {most} of {len(readings)}. Pass --all for the rest.")


def _reading_row(saved: PatientReading) -> tuple[str, ...]:
    reading = saved.reading
    basis = "calibrated" if reading.calibrated else "uncalibrated"
    return (
        _clock(saved.when),
        f"simulated, {basis}" if saved.simulated else basis,
        f"{reading.sbp:.0f} ({reading.sbp_low:.0f}–{reading.sbp_high:.0f})",
        f"{reading.dbp:.0f} ({reading.dbp_low:.0f}–{reading.dbp_high:.0f})",
        f"{reading.map:.0f}",
        f"{reading.hr:.0f}",
    )
