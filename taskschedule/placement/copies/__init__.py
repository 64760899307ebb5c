"""Placement in which a task may run on several processors, to spare its children a transfer."""
