"""Choose a vector of whole stock levels between a floor and a ceiling, for any model."""
