"""Private: Hamiltonian permanents, permanents and the number systems under them."""
