-- The runtime serves LuaJIT and Lua 5.4, and adds to their libraries.
std = 'max'
max_line_length = 120
globals = { 'osm2pgsql', 'math', 'package', 'os', 'table' }
