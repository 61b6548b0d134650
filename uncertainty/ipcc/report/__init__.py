"""The IPCC uncertainty tables and the accounts, on the page and in the workbook."""
