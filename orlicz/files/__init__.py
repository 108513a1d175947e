"""Problem files, data files and saved results."""
