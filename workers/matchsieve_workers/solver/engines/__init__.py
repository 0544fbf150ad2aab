"""A graph and prices in, pairs and prices out."""
