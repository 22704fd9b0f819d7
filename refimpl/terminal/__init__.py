"""What every command shares: errors and exit statuses, progress, and Ctrl-C."""
