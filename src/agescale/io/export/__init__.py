"""A chronology in the formats of other tools and of archives."""
