"""This package writes and reads the stored files, and publishes the warehouse from them."""
