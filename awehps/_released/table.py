"""Where each name of release d6fde56 has gone.

A value is the new name. A pair is the new name, and the view that serves the old one in its old shape.
"""

MOVED: dict[str, str | tuple[str, str]] = {
    # The core, studies, plots and reports
    #
    #
    # The kite's design
    #
    #
    # The connection study, and the series that the applications share
    #
    #
    # Behind the meter, congestion and the site programme
    #
    #
    # Balancing and the market
    #
}
