"""Paleochrono's experiment folders as input, and its output.txt."""
