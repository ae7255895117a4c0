"""How a clinical column is read: its spellings, units and missing codes, and the questions that they raise."""
