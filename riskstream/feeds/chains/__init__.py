"""Option chains: from files, from MQTT, and simulated."""
