"""What is known of a run so far. Agents' reports and trace rows arrive here."""
