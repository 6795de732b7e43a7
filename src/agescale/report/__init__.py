"""The one-page report of a site, made from result files only."""
