"""Choosing the image and the other inputs, and loading them."""
