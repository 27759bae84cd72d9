"""The codecs of format 2 that `filters` replaced, with their encoders."""
