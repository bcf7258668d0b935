"""From call logs, stations and travel times to instances."""
