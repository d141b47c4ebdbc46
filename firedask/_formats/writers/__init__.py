"""Results as files, in the languages that the next step reads."""
