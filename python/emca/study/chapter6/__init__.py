"""The replication of Chapter 6: its tables, figures and claims."""
