"""Tables of NMR parameters, by site and by pair."""
