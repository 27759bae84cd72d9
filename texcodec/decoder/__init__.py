"""A parsed stream to a plane of pixels."""
