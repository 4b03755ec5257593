"""Alert rules, the alert log and the queues of webhook deliveries, as Redis holds them."""
