* Ship from two plants to three markets at least cost. Free format; the optimum is 1520.
NAME transport
ROWS
 N freight
 L supply_north
 L supply_south
 G demand_coast
 G demand_city
 G demand_valley
COLUMNS
 north_to_coast freight 4 supply_north 1
 north_to_coast demand_coast 1
 north_to_city freight 6 supply_north 1
 north_to_city demand_city 1
 north_to_valley freight 9 supply_north 1
 north_to_valley demand_valley 1
 south_to_coast freight 5 supply_south 1
 south_to_coast demand_coast 1
 south_to_city freight 3 supply_south 1
 south_to_city demand_city 1
 south_to_valley freight 7 supply_south 1
 south_to_valley demand_valley 1
RHS
 limits supply_north 200 supply_south 160
 limits demand_coast 120 demand_city 110
 limits demand_valley 90
ENDATA
