"""What results say in words. Each kind of note is worded once, in the module for its subject."""
