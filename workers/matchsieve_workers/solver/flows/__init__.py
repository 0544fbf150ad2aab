"""The exact method for nodes that take several partners: one price to a node, and no copies."""
