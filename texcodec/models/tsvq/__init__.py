"""Wei and Levoy (2000): a tree-structured codebook of neighbourhoods at each level of a pyramid.

In format 2 the words' pixels are stored overlapping, as one small picture. That costs far fewer
bytes than storing each word, and tells which word continues which, as in Ashikhmin (2001).
"""
