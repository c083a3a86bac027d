"""This module names the colours of figures and reports.

The colours of series are from Okabe and Ito's set, which colour-blind readers can tell apart.
"""

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#22272e"
MUTED = "#667079"
GRID = "#e3e6e9"
STREET = "#d5d9de"

COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK)
