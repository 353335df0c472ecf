"""The analysis as a document."""
