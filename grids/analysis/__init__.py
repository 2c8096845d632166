"""Analysis of a result, whether it is lazy, stored or half finished. The accessor is its public face."""
