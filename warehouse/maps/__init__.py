"""This package lays out route maps, for both matplotlib's figures and the exported pages."""
