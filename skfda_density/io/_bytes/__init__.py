"""Step 1: from a path to the unpacked bytes of each file, with text in UTF-8."""
