"""What users send and get. The same models serve HTTP, the command line and Python."""
