"""Compiles C on first use: code from CasADi expressions, and the cache that holds it."""
