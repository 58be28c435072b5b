"""Judging a table by its contents: the columns that no header accounts for, the time itself, and the last rows.

What the contents settle is read and noted. Otherwise there is a question: a warning where the plain reading
may be right, and an error where it cannot be.
"""
