"""The configuration: the one source of keys, defaults and their documentation."""
