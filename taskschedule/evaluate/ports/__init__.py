"""Placement where a processor sends one transfer at a time, and receives one at a time."""
