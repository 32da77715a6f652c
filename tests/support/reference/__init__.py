"""Right answers that owe nothing to the lowering: 50-digit evaluation, and states from peers."""
