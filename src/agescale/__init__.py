"""Ages with uncertainties for every depth of an ice or sediment core."""
