"""From bytes to lines, cells, labels and numbers."""
