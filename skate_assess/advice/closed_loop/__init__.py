"""Testing catch rules in a closed loop, with each posterior draw as the true stock."""
