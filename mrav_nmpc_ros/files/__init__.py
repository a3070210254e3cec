"""The one way in for the text, YAML and tables that users give."""
