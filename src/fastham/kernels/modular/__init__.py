"""Private: polynomials and twins, modulo a word."""
