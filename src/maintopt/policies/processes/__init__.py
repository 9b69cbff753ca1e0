"""The real events under each kind of policy. Nothing here uses a formula for a rate."""
