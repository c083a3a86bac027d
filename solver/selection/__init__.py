"""Which drivers are needed, and a first plan for them."""
