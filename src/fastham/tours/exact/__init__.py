"""Private: closing the gap by linear and integer programs."""
