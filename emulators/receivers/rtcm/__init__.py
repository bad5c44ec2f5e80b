"""A receiver that sends RTCM 3."""
