"""What only saves time. Nothing here can make an answer wrong."""
