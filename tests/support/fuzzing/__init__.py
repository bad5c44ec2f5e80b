"""Every parser of the project with good input for it, and ways to spoil that input.

benchmarks/fuzz.py and tests/test_spoilt_input.py share these. A parser may raise a RefsysError and nothing else.
"""

from support.fuzzing import files, instruments, receiver_setups, receivers, stored

PARSERS = files.PARSERS | receivers.PARSERS | receiver_setups.PARSERS | instruments.PARSERS | stored.PARSERS
