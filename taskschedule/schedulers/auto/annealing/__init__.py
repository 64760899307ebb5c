"""Simulated annealing within a window that slides along the task order.

The tasks before and after the window keep their processors, and reach it only as releases and
tails. So a move costs the same on a graph of any size, and is still judged by real path lengths.
"""
