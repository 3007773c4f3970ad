"""What a run keeps between ticks: beliefs, the running skill, requests, events and the result."""
