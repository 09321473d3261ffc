"""railtoolkit's running paths and rolling stock."""
