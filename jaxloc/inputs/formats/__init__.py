"""From the bytes of a file to a grid of cells. `tables.read_table` is the only caller."""
