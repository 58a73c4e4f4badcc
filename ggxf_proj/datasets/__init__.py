"""What ``transform`` and ``sample`` read and write."""
