"""What every step needs: array types, workers, compiled code and limits."""
