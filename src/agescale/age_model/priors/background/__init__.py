"""The prior around a background that the user states, or that a flow model gives."""
