"""What is done with a mask once a detector has made it."""
