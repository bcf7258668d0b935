"""Bytes to a table: encodings, delimiters, workbooks, archives, headers and columns."""
