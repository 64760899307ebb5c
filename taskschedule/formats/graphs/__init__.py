"""A file for each graph format: how it is recognised, read and written."""
