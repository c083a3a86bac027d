"""This package makes the exports: drivers' pages, pay statements, GeoJSON and reports."""
