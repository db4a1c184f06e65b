"""API keys, and the owner that each stands for in the store."""

import hashlib
import hmac

from pydantic import SecretStr

EVERYONE = "open"
OWNER_SALT = b"switchsynth job owner"
OWNER_ROUNDS = 50_000


class Keys:
    """Holds only digests. An owner's name reaches Redis, so it comes from a hash that is slow to guess against."""

    def __init__(self, keys: list[SecretStr]) -> None:
        secrets = [key.get_secret_value().encode() for key in keys]
        self._owners = [
            (hashlib.sha256(key).digest(), hashlib.pbkdf2_hmac("sha256", key, OWNER_SALT, OWNER_ROUNDS, 16).hex())
            for key in secrets
        ]

    def owner(self, key: str | None) -> str | None:
        """Whose jobs this key may see, or None if it opens nothing. A service without keys has one owner."""
        if not self._owners:
            return EVERYONE
        digest = hashlib.sha256((key or "").encode()).digest()
        matches = [owner for known, owner in self._owners if hmac.compare_digest(known, digest)]
        return matches[0] if matches else None
