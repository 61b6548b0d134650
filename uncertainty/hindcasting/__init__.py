"""The hindcast: a projection from the early surveys, tested against the surveys that were held back."""
