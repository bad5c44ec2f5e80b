"""The dated set-up: under which position, wiring, equipment and delays each epoch was measured.

Each connection of an instrument writes its set-up into the journal, and connections.py finds those again. record.py
holds what users added later: corrections, confirmations and the names of instruments. periods.py joins both into a
receiver's periods, and history.py tells from them and from delays.toml what applies at any instant.
"""
