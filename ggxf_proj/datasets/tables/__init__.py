"""``transform`` and ``sample`` on files of points, streamed in flat memory."""
