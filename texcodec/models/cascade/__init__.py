"""A whole texture: its layout coded small, and each finer scale grown from statistics."""
