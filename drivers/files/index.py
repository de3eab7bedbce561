"""A cohort's `index.csv`: the patient and the fold of each record."""

from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files.logs.sheet import read_sheet
from cuffless.messages.errors import InputError

_ROLES = {
    "fold": r"fold",
    "patient": r"patient|subject|person|participant",
    "record": r"record|recording|file|filename|name",
}


class IndexEntry(Struct, frozen=True):
    patient: str | None = None
    fold: str | None = None


class Index(Struct, frozen=True):
    listings: dict[str, IndexEntry]

    def of(self, record: Path) -> IndexEntry:
        """A record may be listed with or without its extension."""
        return self.listings.get(record.name) or self.listings.get(record.stem) or IndexEntry()


def read_index(folder: Path) -> Index:
    """Empty if there is no index, or it names neither patients nor folds."""
    path = next((path for path in folder.iterdir() if path.name.lower() == "index.csv"), None)
    if path is None or not (sheet := read_sheet(path, _ROLES)).places:
        return Index({})
    named_by = "record" if "record" in sheet.places else "patient"
    listings, folds = {}, dict[str, str]()
    for row in sheet.rows:
        patient, fold = sheet.cell(row, "patient"), sheet.cell(row, "fold")
        if patient and fold and folds.setdefault(patient, fold) != fold:
            raise InputError(
                f"{path.name}, line {row.line}: patient {patient} is in folds {folds[patient]} "
                f"and {fold}. Keep each patient in one fold."
            )
        listings[sheet.cell(row, named_by)] = IndexEntry(patient or None, fold or None)
    return Index(listings)
