"""Placement on processors that have room for several tasks, with releases and lags."""
