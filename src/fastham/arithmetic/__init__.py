"""Private: kinds of number, primes, Chinese remainders, bounds and the accuracy policy."""
