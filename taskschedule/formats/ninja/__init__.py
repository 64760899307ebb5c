"""What a Ninja build leaves behind: its log, its manifest, and the graph that Ninja prints."""
