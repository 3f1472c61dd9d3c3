"""What results are shown with: words, tables, figures and the parts of a report."""
