"""The Transforms group: field in, field out."""
