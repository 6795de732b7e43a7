"""A record on a chronology: its means, fluxes, features and leads, worked out in each member."""
