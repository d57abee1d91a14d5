"""Reading and preparing records in worker processes, ahead of the process that uses them."""
