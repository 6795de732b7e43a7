"""The stages beneath io/table.py and io/records.py: bytes, lines, cells, numbers, meaning."""
