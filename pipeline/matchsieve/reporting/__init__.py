"""The HTML report on a result store."""
