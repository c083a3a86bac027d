"""Formats: from a file's bytes to sheets of cells, for CSV, xlsx, ods, xls and Parquet."""
