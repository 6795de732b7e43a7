"""The age model of a core, its derivatives, and its observations as a least-squares problem."""
