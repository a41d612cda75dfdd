"""Downloads. Each service saves its replies as they came, and the file readers take it from there."""
