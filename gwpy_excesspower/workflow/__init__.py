"""Work around the search: simulations, jobs, coincidence and injections."""
