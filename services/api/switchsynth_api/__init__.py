"""The HTTP gateway: validate, store, enqueue, answer. It never solves."""
