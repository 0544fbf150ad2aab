"""Results out: the store, tables and exports."""
