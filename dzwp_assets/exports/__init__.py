"""What people take away: manifests, pay statements, GeoJSON and the report of a day."""
