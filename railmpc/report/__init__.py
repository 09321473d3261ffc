"""One self-contained web page about a law file."""
