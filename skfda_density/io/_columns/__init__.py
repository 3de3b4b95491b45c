"""Step 2: from bytes to named columns, of text or of the types that the format stores."""
