"""Tables in; NetCDF and exports out."""
