"""The integers of the future as a small program of their own, and the analyses that relate them."""
