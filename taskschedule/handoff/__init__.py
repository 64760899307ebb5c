"""Handing plans to the engines that people run. Nothing below this layer knows of them."""
