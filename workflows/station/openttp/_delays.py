"""The codes and delays of OpenTTP's CGGTTS outputs."""

from dataclasses import dataclass, field
from typing import Final

from ....formats.cggtts.codes import delay_key, system_word
from ....formats.openttp.configuration import Configuration
from ....gnss.codes import SIGNALS

_FORMS: Final = {"internal delay": "int_dly_ns", "system delay": "sys_dly_ns", "total delay": "tot_dly_ns"}
"""In the order in which OpenTTP looks for them."""


@dataclass
class Outputs:
    codes: list[str] = field(default_factory=list)
    delays: dict[str, object] = field(default_factory=dict)
    """The keys of [receivers.NAME.delays]."""


def read_outputs(conf: Configuration, added_ns: float, warnings: list[str]) -> Outputs:
    """`added_ns` goes onto each signal's delay."""
    codes, forms, cal_ids = [], set(), set()
    delays_ns: dict[str, float] = {}
    for section in filter(None, map(str.strip, conf.text("CGGTTS", "outputs").split(","))):
        if not conf.has(section):
            warnings.append(f"The output {section} is listed but has no section, and is left out.")
            continue
        if not (signals := _signals(conf.text(section, "constellation"), conf.text(section, "code"))):
            raise conf.error(section, "code", "and its constellation name no known signal or pair")
        form = next((key for key in _FORMS if conf.text(section, key)), "internal delay")
        forms.add(form)
        if len(forms) > 1:
            raise conf.error(section, form, "is of another kind than an earlier output's; a receiver has one kind")
        for signal, key in zip(signals, (form, "internal delay 2"), strict=False):
            delay_ns = round(conf.required_number(section, key) + added_ns, 6)
            if delays_ns.setdefault(signal, delay_ns) != delay_ns:
                raise conf.error(section, key, f"differs from an earlier output's delay of {signal}")
        codes.append("+".join([signals[0], *(SIGNALS[name].word for name in signals[1:])]))
        cal_ids.add(conf.text(section, "bipm cal id"))
    if not codes:
        warnings.append("There is no CGGTTS output, so no delay is carried over.")
        return Outputs(delays={"uncalibrated": True})
    (form,) = forms
    delays: dict[str, object] = {_FORMS[form]: delays_ns}
    if form == "internal delay":
        delays["cab_dly_ns"] = conf.required_number("Delays", "antenna cable")
    if form != "total delay":
        delays["ref_dly_ns"] = conf.required_number("Delays", "reference cable")
    named = sorted(name for name in cal_ids if name.lower() not in ("", "none", "na"))
    if len(named) > 1:
        warnings.append(f"The outputs name several calibrations ({', '.join(named)}); set cal_id to one of them.")
    elif named:
        delays["cal_id"] = named[0]
    return Outputs(list(dict.fromkeys(codes)), delays)


def _signals(constellation: str, code: str) -> list[str]:
    """Of C1, C1C, P3 or C1C+C2W. Empty if one is not known."""
    system = system_word(constellation) or ""
    words = ["P1", "P2"] if code.upper() in ("P3", "L3P") else code.upper().replace(" ", "").split("+")
    by_rinex = {
        f"C{signal.band}{attribute}": name
        for name, signal in SIGNALS.items()
        for attribute in signal.attributes
        if name.startswith(f"{system}:")
    }
    names = [by_rinex.get(word) or delay_key(system, word) for word in words]
    return names if len(names) <= 2 and all(name in SIGNALS for name in names) else []
