"""Ways to fill an archive with a frontier."""
