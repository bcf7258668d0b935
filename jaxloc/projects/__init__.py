"""Project files, which hold a city's inputs and options. A study is one with lists of values."""
