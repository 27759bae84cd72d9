"""What an image codec needs besides the texture codec."""
