"""Error laws: how the value in one row relates to the true one."""
