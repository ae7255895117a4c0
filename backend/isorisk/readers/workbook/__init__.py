"""Spreadsheet workbooks, read as sheets of text."""
