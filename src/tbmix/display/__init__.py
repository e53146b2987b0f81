"""Plot style and number formats, which the book and the report share."""
