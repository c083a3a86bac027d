"""This package defines the problem and its results: instances, legs, measures and frontiers."""
