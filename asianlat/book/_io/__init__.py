"""Reads a book's files into records, and writes its results.

`inputs` opens each file as `sheets` of cells, and finds its table with `headers` or `series`. Then `tables`
asks `matching` which column is which, `columns` for their values, `unread` and `products` what the other
columns mean, and `defaults` whether a missing column may be done without. `layouts`, `vocabulary` and
`units` hold the words that they go by.
"""
