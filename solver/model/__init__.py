"""The problem and its results, as data: instances, legs, measures and frontiers."""
