"""Made-up issues of Circular T and rapid UTC, in the BIPM's layout."""

from refsys.core.time import date_of_mjd


def bulletin_text(number, values_ns, rapid=False, uncertainties="    0.3   2.0   2.0", note="", gps_ns=None):
    """`values_ns` is UTC − UTC(LAB) by MJD, and `gps_ns` UTC − the UTC that GPS broadcasts. None is a missing value."""
    dates = "".join(f"{date_of_mjd(mjd):%b} {date_of_mjd(mjd).day:2d}".upper().rjust(9) for mjd in values_ns)
    tail, uncertainties = ("", "") if rapid else ("     uA    uB    u", uncertainties)
    lines = [
        f"UTCr_{number}" if rapid else f"CIRCULAR T {number}",
        "" if rapid else "1 - Difference between UTC and its local realizations",
        f"Date 2026    0h UTC      {dates}",
        f"       MJD               {''.join(f'{mjd:9d}' for mjd in values_ns)}{tail}",
        "Laboratory k",
        f"ABC  (Some Town)         {'      1.0' * len(values_ns)}{uncertainties}",
        f"LAB  (Elsewhere)         {''.join(map(_cell, values_ns.values()))}{uncertainties}" + " (1)" * bool(note),
        *["- Notes on section 1:", f"(1) LAB  : {note}"] * bool(note),
        "" if rapid else "2 - Difference between the frequencies",
    ]
    if gps_ns:
        lines += [
            "4 - Relations of UTC with what GNSS broadcast.",
            *(f"  sigma_{system} = {ns} ns" for system, ns in (("GPS", 5), ("GLO", 10), ("GAL", 4), ("BDS", 6))),
            "DATE 0h UTC   MJD          UTC-bUTC_GNSS /ns",
            "                       GPS      GLO      GAL      BDS",
            *(f"{date_of_mjd(mjd)}  {mjd}{_cell(ns)}    -12.5{_cell(mjd % 7)}     -0.0" for mjd, ns in gps_ns.items()),
            "5 - Time links",
        ]
    return "\n".join(lines) + "\n"


def _cell(value):
    return "        -" if value is None else f"{value:9.1f}"
