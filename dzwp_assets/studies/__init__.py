"""The studies: the paper's, and carry-over."""
