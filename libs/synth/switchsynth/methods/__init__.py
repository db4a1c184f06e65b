"""The method families. Each proposes controllers, certificates and witnesses; only the checker judges them."""
