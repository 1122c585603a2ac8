"""Whether an answer may be stated: the checks, and the verdict that heeds them."""
