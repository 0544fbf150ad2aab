"""Problems as callers state them: checked, and not yet in the solver's terms."""
