"""What only older streams need, by format version. Only `versions.py` leads here."""
