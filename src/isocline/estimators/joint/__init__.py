"""Any model of a response or a series, with the outcome of all its species together."""
