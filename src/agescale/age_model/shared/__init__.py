"""Shared errors: one unknown, or one process, behind many rows."""
