"""The list of what was found in a network, and its views."""
