"""Routes, schemas, errors and access control."""
