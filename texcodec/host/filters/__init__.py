"""The detail layer of format 3: the `filters` network, run over a host codec's decode."""
