"""Reading a file as a table: encodings, delimiters, workbooks, archives, headers and columns."""
