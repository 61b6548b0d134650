"""Read the user's tables from CSV, Excel, Parquet or a DataFrame, with errors that name file, line and column."""
