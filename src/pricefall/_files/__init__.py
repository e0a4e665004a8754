"""Files in and out. Reading is one pipeline: bytes -> table -> market."""
