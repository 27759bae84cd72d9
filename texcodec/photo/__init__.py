"""Whole photographs: a host codec underneath, texture put back on top."""
