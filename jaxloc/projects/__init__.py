"""Project files: the inputs and options of a city, written down once. A study has lists too."""
