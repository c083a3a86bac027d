"""This package runs the studies: the paper's experiments, and those that dzwp adds."""
