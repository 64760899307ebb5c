"""Bytes to text, and text to JSON, XML, DOT, rows and numbers. Nothing here knows of tasks."""
