"""Tables as people save them, one reader per publisher, and everything we write."""
