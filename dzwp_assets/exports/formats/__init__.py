"""This package renders the exports' file formats: HTML pages, SVG drawings and spreadsheets."""
