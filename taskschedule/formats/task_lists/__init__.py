"""Task lists as people and project tools keep them."""
