"""Many workers on NATS JetStream, which keeps the ticks, the commits and who is alive."""
