"""The public calls: validate, then hand each kind of stream to its codec."""
