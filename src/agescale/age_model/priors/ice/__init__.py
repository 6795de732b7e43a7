"""The prior of the empirical method: firn, flow, isotopes and their errors."""
