"""RTCM 3, the stream that receivers of every maker can send."""
