"""The primal-dual method of Kostina and Kostyukova."""
