"""Text, Excel and Parquet files as tables of cells, before anything is made of them."""
