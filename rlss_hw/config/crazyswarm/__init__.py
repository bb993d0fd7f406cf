"""Makes a config from the files of a Crazyswarm or Crazyswarm2 lab."""
