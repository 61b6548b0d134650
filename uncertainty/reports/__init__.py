"""Write a finished store as an HTML page, a workbook, a CSV file or terminal text. `Outline` lists the contents."""
