"""Files in the layouts of lab software, written from the simulated wearer."""

import io
import struct
import zipfile
import zlib
from functools import cache

import h5py
import numpy as np
import pyarrow
from bioread import headers
from pyarrow import parquet
from scipy.io import savemat

from cuffless.drivers.simulation import Profile, Wearer
from tests.saved import table

RATE_HZ = 125
T = np.arange(12 * RATE_HZ) / RATE_HZ
UNIX_S = 1741944600
"""2025-03-14 09:30 UTC."""
SPREADSHEET_DAYS = 45730 + 9.5 / 24


@cache
def _counts(name):
    return np.rint(Wearer(Profile()).volts(name, T) * 4000).astype(int)


ECG, PPG = _counts("ecg"), _counts("ppg")


def assert_is_wearer(found, t=T, rows=slice(None), gain=1.0, atol_s=1e-6):
    """Both signals are whole, and at the times `t`."""
    for name, counts in (("ecg", ECG), ("ppg", PPG)):
        np.testing.assert_allclose(found[name][0], t, rtol=0, atol=atol_s)
        np.testing.assert_allclose(found[name][1], counts[rows] * gain, rtol=1e-6)


def labchart_block(rows=slice(None), after_s=0, titles="ECG\tPulse", comments=None, times=True):
    header = (
        f"Interval=\t0.008 s\nExcelDateTime=\t{SPREADSHEET_DAYS + after_s / 86400:.16e}\t03/04/25\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\n"
        "Range=\t2.000 mV\t10.000 V"
    )
    stamps = [f"{t:.3f}" for t in T[: len(T[rows])]]
    lines = table(*[stamps] * times, ECG[rows], PPG[rows], delimiter="\t").splitlines()
    for row, comment in (comments or {}).items():
        lines[row] += f"\t{comment} "
    return "\n".join([header, *lines, ""])


def labchart_mat(**changes):
    """Two blocks, an hour apart, with a comment in the second."""
    half = len(T) // 2
    variables = {
        "data": np.concatenate([ECG[:half], PPG[:half], ECG[half:], PPG[half:]]) * 1.0,
        "datastart": np.array([[0, 2], [1, 3]]) * half + 1.0,
        "dataend": np.array([[1, 3], [2, 4]]) * half * 1.0,
        "titles": ["ECG", "Pulse"],
        "samplerate": np.full((2, 2), 125.0),
        "tickrate": [1000.0, 1000.0],
        "blocktimes": 693960 + SPREADSHEET_DAYS + np.array([0, 1 / 24]),
        "unittext": ["mV", "V"],
        "unittextmap": [[1, 1], [2, 2]],
        "com": [[-1, 2, 1500, 1, 2]],
        "comtext": ["unused", "cold water"],
    }
    savemat(file := io.BytesIO(), variables | changes)
    return file.getvalue()


def biopac_text(*, times=True, counts="1500\t1500", ppg=PPG):
    header = (
        "rest.acq\nRecording on: 2025-03-14 09:30:00.250\n8 msec/sample\n2 channels\n"
        "ECG - ECG100C\nmV\nPPG - PPG100C\nVolts\n"
        + ("min\tCH1\tCH2\t\n\t" if times else "CH1\tCH2\t\n")
        + f"{counts}\t"
    )
    minutes = [f"{t / 60:.3g}" for t in T]
    return table(*[minutes] * times, ECG, ppg, [""] * len(T), header=header, delimiter="\t")


def _acq_header(kind, **fields):
    layout = kind.for_revision(132, ">")._struct_class()
    for name, value in fields.items():
        setattr(layout, name, len(bytes(layout)) if value is ... else value)
    return bytes(layout)


def acq(markers=((0, "apnd", "Segment 1", 0),), *, compressed=False):
    """The ECG at 125 Hz, and the PPG at half of that. A marker is a sample, a kind, a text and
    the seconds after `UNIX_S` at which it was made."""
    channels = [("ECG100C", ECG, 1), ("PPG100C", PPG[::2], 2)]
    graph = {"lVersion": 132, "nChannels": 2, "dSampleTime": 8.0, "bCompressed": compressed}
    parts = [_acq_header(headers.GraphHeader, lExtItemHeaderLen=..., **graph)]
    for name, counts, divider in channels:
        facts = {"szCommentText": name.encode(), "szUnitsText": b"Volts", "dAmplScale": 0.5}
        sizes = {"lChanHeaderLen": ..., "lBufLength": len(counts), "nVarSampleDivider": divider}
        parts.append(_acq_header(headers.ChannelHeader, **facts, **sizes))
    parts.append(struct.pack(">i4h", 4, 2, 2, 2, 2))
    if not compressed:
        parts.append(np.c_[ECG[::2], PPG[::2], ECG[1::2]].astype(">i2").tobytes())
    parts.append(_acq_header(headers.MarkerHeader, lMarkersExtra=len(markers) + 1))
    for sample, kind, text, after_s in markers:
        facts = {"sMarkerStyle": kind.encode(), "llDateCreated": (UNIX_S + after_s) * 1000}
        item = _acq_header(headers.MarkerItemHeader, lSample=sample, nTextLength=len(text), **facts)
        parts += [item, text.encode()]
    parts.append(struct.pack(">i", 4))
    if compressed:
        parts.append(_acq_header(headers.MainCompressionHeader))
        for _, counts, _ in channels:
            packed = zlib.compress(counts.astype("<i2").tobytes())
            parts += [
                _acq_header(headers.ChannelCompressionHeader, lCompressedLen=len(packed)),
                packed,
            ]
    return b"".join(parts)


def _xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, name, kind, stamps, samples, *, rate=RATE_HZ, labels=(), offset_s=0.0):
    """`stamps` are on the recorder's clock, which is `offset_s` ahead of the sender's."""
    is_text = isinstance(samples[0][0], str)
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{len(samples[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    own = struct.pack("<I", number)
    rows = [
        struct.pack("<Bd", 8, t - offset_s)
        + (bytes([1, len(row[0])]) + row[0].encode() if is_text else np.float32(row).tobytes())
        for t, row in zip(stamps, samples, strict=True)
    ]
    chunks = [_xdf_chunk(2, own + xml.encode())]
    chunks.append(_xdf_chunk(4, own + struct.pack("<2d", stamps[0] - offset_s, offset_s)))
    for first in range(0, len(rows), 250):
        some = rows[first : first + 250]
        chunks.append(_xdf_chunk(3, own + struct.pack("<BI", 4, len(some)) + b"".join(some)))
    return b"".join(chunks)


def xdf(*streams):
    header = b"<info><version>1.0</version><datetime>2025-03-14T10:30:00+0100</datetime></info>"
    both = xdf_stream(1, "Body", "Physio", 5000 + T, np.c_[ECG, PPG], labels=("ECG", "PPG"))
    return b"XDF:" + _xdf_chunk(1, header) + b"".join(streams or [both])


def opensignals_h5(rows=slice(None), **more):
    """`more` are other channels, by their sensor. The button is pressed from 4 to 5 s."""
    with h5py.File(file := io.BytesIO(), "w") as root:
        device = root.create_group("00:07:80:00:00:01")
        device.attrs.update({"sampling rate": RATE_HZ, "date": "2025-3-14", "time": "9:30:0.5"})
        device["raw/nSeq"] = (np.arange(len(T)) % 16)[rows, None]
        device["digital/digital_1"] = 1 * ((T >= 4) & (T < 5))[rows, None]
        for number, (sensor, counts) in enumerate({"BVP": PPG, "ECG": ECG, **more}.items(), 1):
            device[f"raw/channel_{number}"] = counts[rows, None].astype("u2")
            device[f"raw/channel_{number}"].attrs.update(sensor=sensor, label=f"A{number}")
    return file.getvalue()


def shimmer(device="S_01"):
    columns = {
        "Timestamp_Unix_CAL": ("ms", UNIX_S * 1000 + 8.0 * np.arange(len(T))),
        "Event_Marker_CAL": ("no_units", np.where((T >= 4) & (T < 5), 2, -1)),
        "ECG_EMG_Status1_CAL": ("no_units", ECG * 0 + 128),
        "ECG_LA-RA_24BIT_CAL": ("mV", ECG // 2),
        "ECG_LL-RA_24BIT_CAL": ("mV", ECG),
        "PPGtoHR_PPG_A13_CAL": ("BPM", ECG * 0 + 72),
        "PPG_A13_CAL": ("mV", PPG),
        **{f"Accel_LN_{axis}_CAL": ("m/(s^2)", T * 0 + 9.80665 * (axis == "Z")) for axis in "XYZ"},
    }
    titles = "\t".join(f"{device}_{name}" for name in columns)
    units, values = zip(*columns.values(), strict=True)
    header = '"sep=\t"\n' + titles + "\t\n" + "\t".join(units) + "\t"
    return table(*values, [""] * len(T), header=header, delimiter="\t")


def long_form(header="time,sensor,value", labels=("ecg", "ppg"), stamps=T):
    rows = zip(stamps.round(3), ECG, PPG, strict=True)
    lines = "".join(f"{t},{labels[0]},{e}\n{t},{labels[1]},{p}\n" for t, e, p in rows)
    return f"{header}\n{lines}".lstrip()


def parquet_file(metadata=None, **columns):
    parquet.write_table(pyarrow.table(columns, metadata=metadata), file := io.BytesIO(), 400)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()
