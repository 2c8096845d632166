def price_by_recursion(*a):
    raise NotImplementedError
