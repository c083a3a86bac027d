"""This package makes what drivers read: their manifests, explanations and the drivers' notice."""
