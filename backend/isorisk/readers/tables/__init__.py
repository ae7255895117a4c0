"""Spreadsheets and delimited text: from bytes to sheets, and finding their headings and clinical columns."""
