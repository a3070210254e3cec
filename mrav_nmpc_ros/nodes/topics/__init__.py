"""Messages to and from plain numbers, and the topics that several nodes share."""
