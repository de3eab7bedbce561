"""The recording's tables and views. Any change here is a new format: see docs/format.md."""

from cuffless.messages.beats import BEAT
from cuffless.messages.edits import Edit
from cuffless.messages.events import MARKS
from cuffless.messages.pressure import Reading

APPLICATION_ID = int.from_bytes(b"CUFF")
FORMAT_VERSION = 2

BEAT_COLUMNS: tuple[str, ...] = BEAT.names or ()
READING_COLUMNS = Reading.__struct_fields__
EDIT_COLUMNS = Edit.__struct_fields__
ERROR_TYPE = "<f2"

SCHEMA_1 = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;

CREATE TABLE header (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE channels (
    name TEXT PRIMARY KEY, rate_hz REAL NOT NULL, unit TEXT NOT NULL,
    gain REAL NOT NULL, "offset" REAL NOT NULL, label TEXT NOT NULL
);
CREATE TABLE segments (
    number INTEGER PRIMARY KEY, t_start REAL NOT NULL, t_end REAL NOT NULL,
    finished INTEGER NOT NULL
);
CREATE TABLE anchors (
    t REAL NOT NULL, unix_s REAL NOT NULL, monotonic_s REAL, boot_id TEXT NOT NULL, synced INTEGER
);
CREATE TABLE chunks (
    channel TEXT NOT NULL, seq INTEGER NOT NULL, n_blocks INTEGER NOT NULL,
    t_first REAL NOT NULL, t_last REAL NOT NULL, n_samples INTEGER NOT NULL, data BLOB NOT NULL
);
CREATE UNIQUE INDEX chunks_in_order ON chunks (channel, seq);
CREATE TABLE beat_log (
    seq INTEGER PRIMARY KEY, t REAL NOT NULL, rr_ms REAL,
    ptt1_ms REAL, ptt2_ms REAL, ptt3_ms REAL, ptt4_ms REAL, rejected TEXT, delay_ms REAL,
    amplitude REAL,
    -- These hold thousandths.
    slope_per_s REAL, width25_ms REAL, width50_ms REAL, width75_ms REAL,
    area REAL, b_over_a REAL, pp_ms REAL,
    slope1_per_s REAL, slope2_per_s REAL, slope3_per_s REAL, slope4_per_s REAL,
    slope5_per_s REAL, slope6_per_s REAL, slope7_per_s REAL, slope8_per_s REAL,
    late_height REAL, notch_per_s2 REAL, harmonic2 REAL, harmonic4 REAL
);
CREATE TABLE reading_log (
    seq INTEGER PRIMARY KEY, t_start REAL NOT NULL, t_end REAL NOT NULL,
    sbp REAL NOT NULL, dbp REAL NOT NULL, map REAL NOT NULL, hr REAL NOT NULL,
    sbp_low REAL NOT NULL, sbp_high REAL NOT NULL, dbp_low REAL NOT NULL, dbp_high REAL NOT NULL,
    n_beats INTEGER NOT NULL, calibrated INTEGER NOT NULL
);
CREATE TABLE cuff_log (t REAL NOT NULL, sbp REAL NOT NULL, dbp REAL NOT NULL, origin TEXT NOT NULL);
CREATE TABLE event_log (
    seq INTEGER PRIMARY KEY, t REAL NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL, value REAL
);

CREATE VIEW beats AS
    SELECT t, rr_ms, ptt1_ms, ptt2_ms, ptt3_ms, ptt4_ms, rejected FROM beat_log ORDER BY seq;
CREATE VIEW readings AS SELECT {", ".join(READING_COLUMNS)} FROM reading_log ORDER BY seq;
CREATE VIEW cuff AS SELECT t, sbp, dbp FROM cuff_log ORDER BY t;
CREATE VIEW events AS SELECT t, kind, detail FROM event_log ORDER BY t, seq;
"""
"""Format 1. A new recording is made as this, and then upgraded."""

REPLACED_VIEWS = ("beats", "cuff", "events")
ADDED_IN_2 = (
    """TABLE edit_log (
        seq INTEGER PRIMARY KEY, action TEXT NOT NULL, t REAL, t_end REAL, sbp REAL, dbp REAL,
        kind TEXT, text TEXT, undoes INTEGER, number INTEGER NOT NULL, made TEXT NOT NULL
    )""",
    """TABLE revised_log (
        seq INTEGER PRIMARY KEY, t_start REAL NOT NULL, t_end REAL NOT NULL,
        sbp REAL NOT NULL, dbp REAL NOT NULL, map REAL NOT NULL, hr REAL NOT NULL,
        sbp_low REAL NOT NULL, sbp_high REAL NOT NULL, dbp_low REAL NOT NULL,
        dbp_high REAL NOT NULL, n_beats INTEGER NOT NULL, calibrated INTEGER NOT NULL,
        errors BLOB NOT NULL
    )""",
    "TABLE revision (json TEXT NOT NULL)",
    f"VIEW revised_readings AS SELECT {', '.join(READING_COLUMNS)} FROM revised_log ORDER BY seq",
    """VIEW edits AS
        SELECT * FROM edit_log
        WHERE action != 'undo' AND number NOT IN (SELECT undoes FROM edit_log WHERE undoes NOT NULL)
        ORDER BY seq""",
    """VIEW edited_cuff AS
        SELECT t, sbp, dbp, origin FROM (
            SELECT t, sbp, dbp, origin, -1 AS edit, rowid AS row FROM cuff_log UNION ALL
            SELECT t, sbp, dbp, 'user', seq, 0 FROM edits WHERE action = 'add_cuff'
        ) AS c
        WHERE NOT EXISTS (
            SELECT 1 FROM edits AS e WHERE action = 'drop_cuff' AND e.seq > c.edit
            AND e.t = c.t AND e.sbp = c.sbp AND e.dbp = c.dbp
        ) ORDER BY t, edit, row""",
    # Actors may store their events in any order. Marks keep the order in which they were entered.
    f"""VIEW edited_events AS
        SELECT t, kind, detail, value FROM (
            SELECT t, kind, detail, value, -1 AS edit, seq AS row FROM event_log UNION ALL
            SELECT t, kind, text, NULL, seq, 0 FROM edits WHERE action = 'add_mark'
        ) AS m
        WHERE NOT EXISTS (
            SELECT 1 FROM edits AS e WHERE action = 'drop_mark' AND e.seq > m.edit
            AND e.t = m.t AND e.kind = m.kind AND e.text = m.detail
        ) ORDER BY t, edit, CASE WHEN kind IN {MARKS} THEN '~' ELSE kind || detail END, row""",
    """VIEW beats AS
        SELECT t, rr_ms, ptt1_ms, ptt2_ms, ptt3_ms, ptt4_ms, CASE WHEN EXISTS (
            SELECT 1 FROM edits AS e WHERE action = 'exclude' AND b.t >= e.t AND b.t < e.t_end
        ) THEN 'excluded' ELSE rejected END AS rejected
        FROM beat_log AS b ORDER BY seq""",
    "VIEW cuff AS SELECT t, sbp, dbp FROM edited_cuff",
    "VIEW events AS SELECT t, kind, detail FROM edited_events",
)
"""Each follows CREATE. A reader of format 1 makes them as TEMP, and leaves the file as it is."""
