"""This package turns CSV, xlsx, ods, xls and Parquet files into sheets of cells."""
