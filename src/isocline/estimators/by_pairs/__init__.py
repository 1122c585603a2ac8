"""One generation of up to 30 species: a regression for each, and an outcome for each pair."""
