"""Logs, ULogs and tables, read into signals. Every kind of identification starts from these."""
