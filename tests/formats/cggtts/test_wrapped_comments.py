"""A comment that runs on into the next line stays one comment."""

from dataclasses import replace
from types import SimpleNamespace

from refsys.formats.cggtts.editing import lines_for_delays
from support.cggtts import header


def test_new_delays_keep_a_wrapped_mark_whole_and_leave_nothing_of_the_lapse():
    lines = "TRACKS BEFORE 07:54 UTC USED NO", "CALIBRATION; UNCALIBRATED: THE DELAYS WERE FOUND WITH", "ANOTHER SERIAL"
    delays = header().delays
    lapsed = replace(header(), comments=lines, delays=replace(delays, uncalibrated=True))
    edited = lines_for_delays(SimpleNamespace(header=lapsed), delays)
    assert edited["COMMENTS"] == "COMMENTS = TRACKS BEFORE 07:54 UTC USED NO CALIBRATION"
