"""Inputs: listing, describing, generating and writing them."""
