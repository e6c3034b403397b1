"""The runtime for learned models: convolutions on numpy, and their weights as text. It knows nothing of clouds."""
