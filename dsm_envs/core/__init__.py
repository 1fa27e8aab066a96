"""The protocol that a mechanism, a policy and a wrapper implement, and their registry."""
