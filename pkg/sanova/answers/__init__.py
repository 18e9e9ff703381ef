"""The questions that are asked of any measure, from raw counts or from draws."""
