"""Km, minutes and lines on real roads, by OSRM: embedded on an extract, or a platform's server."""
