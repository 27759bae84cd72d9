"""Portilla-Simoncelli statistics with second-order terms, synthesised by L-BFGS."""
