"""A coded layout, and very small filters that grow its fine detail. See docs/filters.md."""
