"""How the model that made a recording's readings scored, as its own file records."""

from msgspec import Struct

from cuffless.analysis.report.indices import Both
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import Header
from cuffless.messages.revision import Revision
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.scoring.trials import NO_CUFF, ONE_CUFF


class TrackRecord(Struct, frozen=True):
    """Mean absolute errors in mmHg, on people whom the fit had not seen.

    The baseline is one cuff reading, held; or without a calibration, the population's mean.
    """

    trained_on: str
    patients: int
    mae: Both
    baseline_mae: Both


_RELEASED = {
    "b4bf9dcbb4222e43f92f94b6c193684ef57ed47468ea9989f268ea4518193d68": {
        ONE_CUFF.key: TrackRecord("icu", 282, Both(8.55, 4.96), Both(10.65, 5.69)),
        NO_CUFF.key: TrackRecord("icu", 282, Both(17.12, 8.95), Both(19.8, 9.45)),
    },
    "b61061cfac77267368389322337778ee7960756925813408c366351833ddff19": {
        ONE_CUFF.key: TrackRecord("icu", 282, Both(16.23, 10.12), Both(10.65, 5.68)),
        NO_CUFF.key: TrackRecord("icu", 282, Both(21.44, 11.2), Both(19.8, 9.45)),
    },
}
"""The scores in the first release's `default` and `thesis` files, by their digests."""


def track_record(
    header: Header, *, calibrated: bool, revision: Revision | None
) -> TrackRecord | None:
    """None unless the file that made the readings is on this computer, or was once released."""
    protocol = (ONE_CUFF if calibrated else NO_CUFF).key
    if revision is None and header.model.digest in _RELEASED:
        return _RELEASED[header.model.digest][protocol]
    try:
        found = find_model(str(header.settings.get("model", header.model.name)))
    except (InputError, UsageError, OSError):
        return None
    model, identity = found.file_for(revision.setting if revision else None), found.identity
    scores = {score.pressure: score for score in model.score if score.protocol == protocol}
    if identity.digest != header.model.digest or not {"SBP", "DBP"} <= scores.keys():
        return None
    sbp, dbp, data = scores["SBP"], scores["DBP"], model.trained_on
    baseline = Both(sbp.baseline_mae, dbp.baseline_mae)
    return TrackRecord(data.name, data.patients, Both(sbp.mae, dbp.mae), baseline)
