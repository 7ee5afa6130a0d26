"""The desktop: a menu and a toolbar, the variogram editor and the distribution inspector."""
