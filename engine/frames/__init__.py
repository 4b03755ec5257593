"""Series and data frames, in and out. pandas, polars and pyarrow all stay optional."""
