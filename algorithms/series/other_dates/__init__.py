"""What the other dates of a place add to the odds of cloud and of shadow on one date."""
