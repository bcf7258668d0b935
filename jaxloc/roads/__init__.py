"""Road travel times, and a map's background, from one OpenStreetMap file."""
