"""Read-only servers for a DCS. Each runs in a process of its own, where no client delays a step."""
