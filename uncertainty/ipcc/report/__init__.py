"""The IPCC uncertainty tables and the accounted amounts, on the page and in the workbook."""
