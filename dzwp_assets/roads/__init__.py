"""This package measures and traces legs on real roads, with embedded OSRM or an OSRM server."""
