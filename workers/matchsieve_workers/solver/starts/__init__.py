"""First prices. A start only saves time: the rounds prove it or mend it."""
