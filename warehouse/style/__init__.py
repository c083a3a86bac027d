"""This package sets how figures and tables look: their colours, axes and number formats."""
