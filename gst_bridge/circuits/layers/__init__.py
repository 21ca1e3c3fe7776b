"""Operations and their errors, laid out in time."""
