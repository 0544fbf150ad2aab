"""What a table holds, and which column plays which part. Where two readings are sensible, it stops."""
