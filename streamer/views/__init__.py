"""What people watch: the terminal and the dashboard. They look at the runtime, which does not know them."""
