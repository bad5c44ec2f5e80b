"""A driver joined straight to its receiver's emulator, with no port between them, so that a dialogue costs little."""

import functools
import re

from refsys.core.host import Host
from refsys.core.plugins import EMULATORS, load_plugin
from refsys.core.time import SECOND
from refsys.drivers.registry import find_driver
from refsys.drivers.roles import Login
from refsys.drivers.transports.base import Transport
from refsys.formats.settings import check_settings
from support.emulated import laboratory


class _Host(Host):
    def __init__(self, now):
        self.now = now

    def monotonic_ns(self):
        return self.now

    def sleep(self, seconds):
        self.now += round(max(seconds, 1e-3) * SECOND)


@functools.cache
def _world(model):
    """Shared, because its sky takes long to compute."""
    return laboratory(instruments={"rx": {"model": model}}, sky={"systems": "G"}, awkward=True)


class Wire(Transport):
    """The receiver is awkward. `intercept` may answer a command in its place; it returns None to let one pass."""

    def __init__(self, model, streams=False, **options):
        world, emulator_class = _world(model), load_plugin(EMULATORS, model)
        super().__init__("wire", _Host(world.start))
        if "port" in emulator_class.Options.model_fields:
            options.setdefault("port", "usb")
        self.emulator = emulator_class(world, "rx", check_settings(options, emulator_class.Options, model))
        self.emulator.power_on(world.start)
        self.model, self.start, self.sent, self.replies = model, world.start, [], {}
        self.intercept = lambda command: None
        self._options, self._waiting = options, b""
        self._streams = streams or ("reference" in options and hasattr(self.emulator, "_streams"))

    def driver(self):
        receiver = find_driver(self.model)(self)
        if "user" in self._options:
            receiver.login = Login(self._options["user"], self._options["password"])
        return receiver

    def obey(self, command):
        self.emulator.receive(command, self.host.now)
        return self._outbox()

    def timing(self):
        """What in the receiver's state moves a measurement."""
        emulator = self.emulator
        if "reference" in self._options:
            return emulator.use_reference, emulator.clock._edge_delay_s
        return emulator.pulse_source, emulator.pulse_delay_s

    def close(self):
        pass

    def _outbox(self):
        data = b"".join(message for _, message in self.emulator.outbox)
        self.emulator.outbox.clear()
        return data

    def _send(self, data):
        reply = self.intercept(data)
        reply = self.obey(data) if reply is None else reply
        self.sent.append(data)
        self.replies[re.sub(rb"^%\d+%", b"", data)] = reply
        self._waiting += reply

    def _receive(self, timeout_s):
        if not self._waiting and self._streams:
            self.host.sleep(min(timeout_s, 1.0))
            self.emulator.wake(self.host.now)
            return self._outbox()
        data, self._waiting = self._waiting, b""
        self.host.sleep(0.0 if data else timeout_s)
        return data
