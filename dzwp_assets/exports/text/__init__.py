"""This package writes the sentences that the terminal, the board and the exports share."""
