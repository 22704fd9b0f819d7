"""One document model, rendered to HTML and to PDF from stored results alone."""
