"""What the studies on random instances share: the instances, and solves that are kept."""
