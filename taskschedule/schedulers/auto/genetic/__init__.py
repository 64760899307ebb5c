"""A genetic algorithm on priorities and processors, with double justification."""
