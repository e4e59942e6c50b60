"""What the other rooms share: the clock, threads, files of lines, and datagrams as records."""
