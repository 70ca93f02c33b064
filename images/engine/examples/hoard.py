"""Fails on purpose: it gathers 4 GB in the driver's Python process, outside the JVM's heap."""

batches = [b"x" * 40_000_000 for _ in range(100)]
print(f"Held {len(batches)} batches")
