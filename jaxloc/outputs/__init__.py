"""Result files and everything else that is written."""
