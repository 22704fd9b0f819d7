"""A finished study as statistics, tables, figures and draws.csv."""
