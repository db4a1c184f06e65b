"""Static output feedback in discrete time (Ding and Yang, corrected)."""
