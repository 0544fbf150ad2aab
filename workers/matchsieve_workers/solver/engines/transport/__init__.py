"""Problems with masses."""
