"""A long randomised check of prices and Greeks. But for `bias`, it uses only the public interface."""
