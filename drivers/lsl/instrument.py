"""One or two LSL streams, with their markers, as an instrument."""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cuffless.config.columns import Columns
from cuffless.drivers.files.choice import ChannelChoice, Column, choose, describe, picked, title
from cuffless.drivers.instrument import POLL_S, Arrivals, Description
from cuffless.drivers.lsl.library import load_pylsl
from cuffless.drivers.lsl.outlets import SOURCE_ID_PREFIX
from cuffless.drivers.lsl.receiver import Receiver
from cuffless.drivers.lsl.streams import ClockRepair, MarkerStream, SignalStream, holds_markers
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ABP, ECG, PPG, Channel

SEARCH_S = 10.0
_SECOND_ANSWER_S = 0.5
"""The time that a second stream of the same name is given to answer."""
_OPENING_S = (1.0, 3.0, 6.0)
"""How much signal is looked at, and then how much more while the ECG or PPG is not found."""
_LOOK_FOR_MARKERS_S = 1.0


class LslInstrument:
    """`names` are the streams' names or source ids. Raises `InputError` if they cannot be used.

    If none of them holds markers, the marker streams of the same computers are taken.
    """

    def __init__(self, names: Sequence[str], flags: Columns) -> None:
        self._name = f"lsl:{','.join(names)}"
        self._resolver = load_pylsl().ContinuousResolver()
        self._shifts_s: list[float] = []
        self._signals: list[SignalStream] = []
        self._markers: list[MarkerStream] = []
        self._looked_at = 0.0
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            streams = self._find(names)
            self._hosts = {socket.gethostname(), *(stream.hostname() for stream in streams)}
            if any(map(holds_markers, streams)):
                self._hosts.clear()
            for stream in streams:
                self._connect(stream)
            self._connect_to_markers()
            self.description = self._describe(self._choose(flags))
            on_failure.pop_all()

    def read(self, *, final: bool = False) -> Arrivals:
        if final:
            self.close()
        elif time.monotonic() - self._looked_at > _LOOK_FOR_MARKERS_S:
            self._connect_to_markers()
        return Arrivals(
            [block for stream in self._signals for block in stream.read(final=final)],
            [mark for stream in self._markers for mark in stream.read()],
        )

    def close(self) -> None:
        for receiver in [s.receiver for s in self._signals] + [m.receiver for m in self._markers]:
            receiver.close()
        self._resolver = None

    def _find(self, names: Sequence[str]) -> list[Any]:
        def named(name: str) -> list[Any]:
            return [s for s in self._resolver.results() if name in (s.name(), s.source_id())]

        deadline = time.monotonic() + SEARCH_S
        while not all(map(named, names)) and time.monotonic() < deadline:
            time.sleep(POLL_S)
        time.sleep(_SECOND_ANSWER_S)
        found = {name: named(name) for name in names}
        for name, streams in found.items():
            if not streams:
                others = sorted({stream.name()[:40] for stream in self._resolver.results()})
                remedy = "Start its program, and check the network and the firewall."
                if others:
                    remedy = f"Start its program, or choose from: {', '.join(others[:12])}."
                raise InputError(f"There is no LSL stream named {name!r}. {remedy}")
            if len(streams) > 1:
                ids = ", ".join(f"{s.source_id()[:40]!r} on {s.hostname()[:40]}" for s in streams)
                raise InputError(
                    f"{len(streams)} LSL streams are named {name!r}. "
                    f"Stop the others, or give a source id in place of the name: {ids}."
                )
        return list({streams[0].uid(): streams[0] for streams in found.values()}.values())

    def _connect(self, stream: Any) -> None:
        try:
            receiver = Receiver(stream, self._resolver)
        except RuntimeError as error:
            raise InputError(
                f"The LSL stream {stream.name()!r} was found, but does not answer. "
                "Check the firewall of its computer."
            ) from error
        if holds_markers(stream):
            self._markers.append(MarkerStream(receiver, ClockRepair(self._shifts_s)))
        else:
            self._signals.append(SignalStream(receiver, ClockRepair(self._shifts_s)))

    def _connect_to_markers(self) -> None:
        """A stimulus program often starts after the recording. Our own outlets are left out."""
        for stream in self._resolver.results():
            known = [marker.receiver.info.name() for marker in self._markers]
            is_ours = stream.source_id().startswith(SOURCE_ID_PREFIX)
            is_wanted = stream.type().lower() == "markers" and stream.hostname() in self._hosts
            if is_wanted and not is_ours and stream.name() not in known:
                with suppress(InputError):
                    self._connect(stream)
        self._looked_at = time.monotonic()

    def _choose(self, flags: Columns) -> dict[str, ChannelChoice]:
        if not self._signals:
            raise InputError(f"{self._name} holds only markers. Name the stream with the ECG too.")
        path, wanted = Path(self._name.replace("/", " ")), (ECG, PPG, ABP)
        self._places: list[tuple[SignalStream, int]] = []
        columns: list[Column] = []
        for stream in self._signals:
            own = stream.columns(len(columns))
            columns += own
            self._places += [(stream, place) for place in range(len(own))]
        given = picked(path, columns, flags.picks, wanted)

        def look(column: Column) -> tuple[Floats, Floats]:
            stream, place = self._places[column.index]
            return stream.stamps, stream.values[:, place]

        for span_s in _OPENING_S[:-1]:
            self._wait_for(span_s)
            with suppress(InputError):
                chosen = choose(path, columns, given, wanted, look)
                if ECG in chosen and (PPG in chosen or len(columns) == 1):
                    return chosen
        self._wait_for(_OPENING_S[-1])
        return choose(path, columns, given, wanted, look)

    def _wait_for(self, span_s: float) -> None:
        deadline = time.monotonic() + SEARCH_S
        while any(s.span_s < span_s for s in self._signals) and time.monotonic() < deadline:
            time.sleep(POLL_S)
            for stream in self._signals:
                stream.collect()
        for stream in self._signals:
            if not stream.span_s:
                raise InputError(
                    f"The LSL stream {stream.name!r} sends no samples. Start the amplifier."
                )

    def _describe(self, chosen: dict[str, ChannelChoice]) -> Description:
        channels, senders = [], {}
        for stream in list(self._signals):
            own = {n: c.column for n, c in chosen.items() if self._stream_of(c) is stream}
            if not own:
                stream.receiver.close()
                self._signals.remove(stream)
                continue
            stream.begin({name: self._places[column.index][1] for name, column in own.items()})
            channels += [Channel(n, stream.rate_hz, c.unit, label=c.label) for n, c in own.items()]
            senders[next(iter(own))] = f"the LSL stream with the {title(next(iter(own)))}"
        return Description(self._name, tuple(channels), (describe(chosen), *self._notes()), senders)

    def _stream_of(self, choice: ChannelChoice) -> SignalStream:
        return self._places[choice.column.index][0]

    def _notes(self) -> Iterator[str]:
        for stream in self._signals:
            stated_hz = stream.receiver.info.nominal_srate()
            differs = f", although it states {stated_hz:g} Hz" * (
                stated_hz not in (0, stream.rate_hz)
            )
            yield f"Times from the stamps of {stream.name}: {stream.rate_hz:g} Hz{differs}."
        if len({stream.clock.shift_s for stream in self._signals}) > 1:
            yield (
                "The streams' stamps are on different clocks, so they were aligned by their "
                "arrival. PTT then has an unknown offset. Have both senders use LSL's clock."
            )
        if self._markers:
            yield f"Marks from {', '.join(m.receiver.info.name() for m in self._markers)}."
