"""Turns a result into text, tables, charts, reports and files."""
