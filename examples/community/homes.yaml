# Twelve made-up homes on one street in a hot climate. Power is in kW, resistance in °C per kW,
# capacitance in kWh per °C, and absences in hours. What a home leaves out is drawn for each day:
# here the room's first temperature, and most base loads.

# A family in a large, well-insulated house. School and work empty it by day.
- tcl: {mode: cool, power: 3.5, efficiency: 3.4, resistance: 7.5, capacitance: 4.0, low: 21, high: 24,
        away: [{leaves: 8, returns: 16}]}
# A retired couple who are home all day, and like it warm.
- tcl: {mode: cool, power: 2.2, efficiency: 3.0, resistance: 5.5, capacitance: 3.2, low: 21, high: 26}
# A small flat, whose tenant commutes.
- tcl: {mode: cool, power: 1.5, efficiency: 3.1, resistance: 8.0, capacitance: 1.1, low: 19, high: 24.5,
        away: [{leaves: 7, returns: 18.5}]}
# A home office, with a narrow band.
- tcl: {mode: cool, power: 2.0, efficiency: 3.6, resistance: 6.5, capacitance: 2.4, low: 20.5, high: 23}
# An old timber house with an old cooler.
- tcl: {mode: cool, power: 3.4, efficiency: 2.5, resistance: 4.0, capacitance: 1.8, low: 18, high: 25,
        away: [{leaves: 9, returns: 17}]}
# A nurse on night shifts, who sleeps by day.
- tcl: {mode: cool, power: 1.8, efficiency: 3.2, resistance: 7.0, capacitance: 1.6, low: 19.5, high: 22,
        away: [{leaves: 0, returns: 7}, {leaves: 21, returns: 24}]}
# A house with fans and no cooler. It pays its share, and never moves.
- {}
# Parents with a baby.
- tcl: {mode: cool, power: 2.8, efficiency: 3.3, resistance: 6.0, capacitance: 3.0, low: 20.5, high: 23}
# A shared student house, empty in the afternoon.
- tcl: {mode: cool, power: 3.0, efficiency: 2.9, resistance: 5.0, capacitance: 2.6, low: 20, high: 25,
        away: [{leaves: 11, returns: 17.5}]}
# A second home, in which only a fridge and a router run.
- base_load: 0.09
# A brick bungalow, whose owner comes home for lunch.
- tcl: {mode: cool, power: 2.5, efficiency: 3.1, resistance: 6.2, capacitance: 4.2, low: 21, high: 25,
        away: [{leaves: 8, returns: 12}, {leaves: 13.5, returns: 17}]}
# New neighbours, of whom only the cooler's nameplate is known.
- tcl: {power: 2.6}
