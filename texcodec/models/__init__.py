"""The models. Each is a folder whose modules follow `protocol`, and is imported on first use."""
