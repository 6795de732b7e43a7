"""Prior terms: pieces of a core that have unknowns, a prior and an effect on ages of their own."""
