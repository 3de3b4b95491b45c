"""Tables become channels, and their readings summaries of windows, checked without a model."""
