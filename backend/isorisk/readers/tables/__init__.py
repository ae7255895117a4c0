"""Spreadsheets and delimited text: finding the headings, then one module per layout."""
