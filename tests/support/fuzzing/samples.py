"""Small made-up files, one or two of each kind that has no real sample."""

import re

from support.bulletins import bulletin_text
from support.outside import PROJECT
from support.rinex_text import line


def station():
    return (PROJECT / "workflows" / "station" / "templates" / "station.toml").read_bytes()


def whole_station():
    """With the optional tables of the template switched on."""
    text = re.sub(rb"(?m)^# (?=\[|\w+ = )", b"", station()).replace(b"uncalibrated = true", b"")
    text = re.sub(rb"(?m) *#.*$|^(listen_only|user|password) .*$", b"", text)
    text += b'[switches.mux]\nmodel = "34970a"\naddress = "mux"\n[counters.clocks]\nmodel = "sr620"\naddress = "sr"\n'
    return re.sub(rb"\n+", b"\n", text)


LABORATORY = """seed = 7
start = 2024-03-13T12:00:00
[clocks.reference]
kind = "maser"
[clocks.device]
kind = "rubidium"
offset_ns = -25000.5
[instruments.rubidium]
model = "prs10"
clock = "device"
[[faults]]
kind = "clock_jump"
target = "device"
at_s = 600
size = 1e-9
"""
CAMPAIGN = """version = 1
cal_id = "1001-2026"
reference = "HOME"
[traveller]
equipment = "Receiver from Geneva"
[receivers.HOME]
int_dly_ns = { "GPS:P1" = 30.1, "GPS:P2" = 28.3 }
cab_dly_ns = { value = 207.9, u = 0.1 }
ref_dly_ns = 12.3
[receivers.NORD]
laboratory = "NORD"
cab_dly_ns = 328.3
ref_dly_ns = 13.7
[[visits]]
receiver = "HOME"
start = 2026-01-15
raw_difference_ns = { "GPS:P1" = { value = -110.47, u = 0.1 } }
traveller_ref_dly_ns = 24.6
[[visits]]
receiver = "NORD"
raw_difference_ns = { "GPS:P1" = { value = -210.25, u = 0.1 } }
traveller_ref_dly_ns = { value = 51.2, u = 0.2 }
"""
DELAY_RECORD = """version = 1

[[entry]]
instrument = "gnss"
valid_from = 2026-01-15T12:00:00Z
measured = 2026-01-13
cal_id = "1001-2026"
note = "New cable"
int_dly_ns."GPS:C1" = { value = 21.5, u = 0.4 }
cab_dly_ns = 150.25
ref_dly_ns = 10.5

[[entry]]
instrument = "tic"
valid_from = 2026-02-20
skew_ns = 0.12
"""
RESULT = '{"version": 1, "entries": {"A": {"instrument": "a", "valid_from": "2026-01-15", "cab_dly_ns": 15.5}}}'
SERIES = (
    "1.5e-9\n2.5e-9\nnan\n-3e-9\n",
    'Clock A\nDate;"Phase (ns)"\n13.01.2024 10:00:00;1,5\n13.01.2024 10:00:01;2,5\n14.01.2024 10:00:02;\n',
    "# mjd phase_ns\n60310.5 1.5\n60310.6 2.5\n60310.7 3.5\n",
    "gps_week,gps_tow_s,clock_ns,sigma_ns\n2295,30,1.5,0.1\n2295,60,2.5,0.1\n",
    "1.000000000010 chA\n1.000000000110 chB\n2.000000000010 chA\n2.000000000120 chB\n",
    "time\tphase\ns\tns\n2024-01-13T10:00:00+01:00\t1\nJan 14, 2024 1:00 pm\t2\n",
)
COLUMNS = "mjd,A (ns),B (ns)\n60310,1.5,2.5\n60311,1.6,\n60312,1.7,2.7\n"
RANGES = "gps_week,gps_tow_s,satellite,range_m\n2295,30,R04,20000000.5\n2295,60,R04,20000100.5\n"
BROADCAST_UTC = bulletin_text(
    465, {61_279: 1.5}, note="Time step of UTC(LAB) of 9 ns on MJD 61279.09.", gps_ns={61_279: 0.9, 61_280: None}
)
RAPID_UTC = bulletin_text(2601, {61_040 + day: 1.5 for day in range(7)}, rapid=True)
CLOCK_FILE = (
    "60309 10099 1350001      12.5 1400002    -100.0\n60314 10099 1350001      13.5\n"
    "60311.50 1350001      10.0     0.500    LAB  10099\n"
)
TWO_WAY_DAILY = """* TWLAB60.310
* FORMAT    01
* LAB       LAB
* ES  LAB01 LA: N  52 17 49.787      LO: E  10 27 37.966   HT: +0143.41 m
* LINK   10 SAT: SOME SAT            NLO: E 322 27 00.000  XPNDR:     0.000 ns
*           SAT-NTX: 11498.3400 MHz  SAT-NRX: 14298.3400 MHz
* CAL   101 TYPE: PORT ES REL        MJD: 60000  EST. UNCERT.:    1.000 ns
* EARTH-STAT  LI  MJD  STTIME NTL        TW
 LAB01  FAR01 10 60310 001300 119 +0.268701755755 0.375 120 119 +0.000001981575 0.009 101 1    30.100    -0.180 0.100  17  65  990
"""  # noqa: E501
TWO_WAY_READINGS = """* A6031000.13B
* UTC(LAB) - CLOCK = +0.000000000000
* CLOCK - 1PPSREF = +0.000000033938
* 1PPSREF - 1PPSTX = 0.000000674202
* TMP = 17.0 degC
* DATA = 1PPSTX - 1PPSRX
60310 001300 0.267514350443
60310 001301 0.267514347701
"""
COMPARISONS = (
    "# refsys clock comparisons, version 1\n"
    "mjd,round_s,clock,after_s,clock_minus_reference_ns,sd_ns,readings,delay_ns\n60310,600,cs1,3.5,12.25,0.02,5,1.5\n"
)
DIALOGUE = 'refsys dialogue 1\nmodel: prs10\n# remark\n0.1 > "ID?\\r"\n0.2 < "PRS10\\x00\\r"\n'
LEAP_TABLES = (
    "#@ 3991593600\n3644697600 36\n3692217600 37 # 1 Jan 2017\n",
    "#  File expires on 28 June 2026\n57204.0 1 7 2015 36\n57754.0 1 1 2017 37\n",
)
ANTEX = (
    line("     1.4            M", "ANTEX VERSION / SYST")
    + line("A", "PCV TYPE / REFANT")
    + line("", "END OF HEADER")
    + line("", "START OF ANTENNA")
    + line("SOME123         NONE", "TYPE / SERIAL NO")
    + line("   180.0", "DAZI")
    + line("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN")
    + line("   G01", "START OF FREQUENCY")
    + line("      0.50     -1.25     60.00", "NORTH / EAST / UP")
    + "".join(f"{name:>8}    0.00   -1.50    2.50\n" for name in ("NOAZI", "0.0", "180.0", "360.0"))
    + line("   G01", "END OF FREQUENCY")
    + line("", "END OF ANTENNA")
)
IONEX = (
    line("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE")
    + line("  6371.0", "BASE RADIUS")
    + line("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT")
    + line("    60.0 -60.0-120.0", "LAT1 / LAT2 / DLAT")
    + line("  -180.0 180.0 180.0", "LON1 / LON2 / DLON")
    + line("    -1", "EXPONENT")
    + line("", "END OF HEADER")
    + line("     1", "START OF TEC MAP")
    + line("  2024     1     1     0     0     0", "EPOCH OF CURRENT MAP")
    + (line("    60.0-180.0 180.0 180.0 450.0", "LAT/LON1/LON2/DLON/H") + "   33  120   33\n")
    + (line("   -60.0-180.0 180.0 180.0 450.0", "LAT/LON1/LON2/DLON/H") + "   45 9999   45\n")
    + line("     1", "END OF TEC MAP")
)
