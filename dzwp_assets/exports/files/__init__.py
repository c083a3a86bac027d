"""This package writes the exported files, keeps them up to date, and erases customers' details."""
