"""What each row of a table of dates means: its unit, datum and limit, and whether it counts."""
