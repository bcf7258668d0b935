"""Simulating one plan, ambulance by ambulance, under a service's dispatch policy."""
