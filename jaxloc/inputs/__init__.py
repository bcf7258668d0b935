"""Reading call logs, stations, plans and travel times, and building instances from them."""
