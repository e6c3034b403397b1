"""The one way to the network. Every request has time limits and retries, and obeys Cancel and the host's proxy."""
