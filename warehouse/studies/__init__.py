"""Each study's questions to the warehouse, and the conclusions that follow from the answers."""
