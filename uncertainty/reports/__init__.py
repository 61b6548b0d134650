"""A finished store becomes an HTML page, a workbook, a CSV file or terminal text. The subjects supply the content."""
