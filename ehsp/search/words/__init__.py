"""Engines on words. They take a game over terms, and not a circuit."""

from ehsp.search.engine import Engine

INSTANTIATION = Engine("instantiation", "instantiation", f"{__name__}.instantiation:solve_by_instantiation")
LAZY_PRODUCTS = Engine("lazy-products", "lazy-products", f"{__name__}.lazy_products:solve_with_lazy_products")
WORD_SEARCH = Engine("word-search", "word-search", f"{__name__}.word_search:solve_by_word_search")
