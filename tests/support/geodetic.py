"""NovAtel and Javad: decoding their streams, and comparing the result with another converter's."""

import numpy as np

from refsys.core.readings import ReceiverOutput
from refsys.drivers.registry import find_driver
from support.emulated import simulation

MODELS = ("oem7", "javad")


def decode(model, data, reference=None, cuts=(), **options):
    decoder = find_driver(model).decoder(reference, **options)
    ends = [*sorted(cuts), len(data)]
    parts = [decoder.feed(data[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    return ReceiverOutput.join([*parts, decoder.finish()])


def emulated_stream(model, seconds, commands=b"", tables=None, every_s=1, **options):
    """The bytes of a streaming receiver, and its laboratory."""
    with simulation(instruments={"rx": {"model": model, "streaming": True, **options}}, **(tables or {})) as host:
        emulator = host.bench.emulator("rx")
        emulator.receive(commands, host.bench.now)
        for _ in range(seconds // every_s):
            emulator.wake(emulator.wake_at + (-emulator.wake_at // 10**9 + 1) % every_s * 10**9)
        return b"".join(data for _, data in emulator.outbox), host.bench.laboratory


def differences(ours, theirs):
    """For each system and code, ours − theirs wherever they have a value. NaN where we lack it."""
    found = {}
    for system, table in theirs.systems.items():
        mine = ours.systems[system]
        rows = {key: row for row, key in enumerate(zip(ours.times[mine.epoch], mine.number, strict=True))}
        chosen = [rows[key] for key in zip(theirs.times[table.epoch], table.number, strict=True)]
        for code, column in table.values.items():
            found[system, code] = (mine.values[code][chosen] - column)[~np.isnan(column)]
    return found


def stated_shifts(path):
    """The header's SYS / PHASE SHIFT, by system and code, read by its columns."""
    lines = [line for line in path.read_text().splitlines() if line[60:].strip() == "SYS / PHASE SHIFT"]
    return {(line[0], line[2:5]): float(line[6:14]) for line in lines if line[6:14].strip()}


def without_shifts(found, folder):
    """Differences from RTKLIB, which aligns no phase, less exactly what our header says that we added."""
    shifts = stated_shifts(next(folder.glob("*O.rnx")))
    return {key: np.round(each - shifts.get(key, 0.0), 5) for key, each in found.items()}


def unequal_fields(ours, theirs, tolerance=6e-12):
    """The systems and fields in which any of their ephemerides differs from ours. RTKLIB prints 12 digits."""
    unequal = set()
    for own, table in ((ours.kepler, theirs.kepler), (ours.state_vectors, theirs.state_vectors)):
        identity = [key for key in ("system", "number", "toe", "message") if key in table.dtype.names]
        for record in table:
            (mine,) = own[np.all([own[key] == record[key] for key in identity], axis=0)]
            for key in set(table.dtype.names) - set(identity):
                exact = table.dtype[key].kind == "i"
                if not (mine[key] == record[key] if exact else np.allclose(mine[key], record[key], tolerance, 0)):
                    unequal.add((str(record["system"]), key))
    return unequal
