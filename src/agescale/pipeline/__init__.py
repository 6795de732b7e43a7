"""What the workflow asks of the package: targets, settings and job entry points."""
