"""The parts that commands are built from: scenarios, constraints, searches and reporting."""
