"""Which filter, and how many particles? The study of Dowd (2007), on plankton and on ice."""
