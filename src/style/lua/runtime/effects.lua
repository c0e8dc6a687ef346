-- Guards all that a snapshot cannot see: files, processes, C code, random numbers and the debug library.
--
-- A worker is stopped before such an effect happens. The master goes ahead, and from then on runs alone.

---@class Runtime
local runtime = ...

local host = runtime.host
local concat, find, match, searchpath = table.concat, string.find, string.match, package.searchpath
local error, ipairs, pairs, rawequal, select, tostring, type = error, ipairs, pairs, rawequal, select, tostring, type
local load_text, package = load, package

--- What a script reads while it loads ends up in its snapshot. Of what it reads later, there is no record.
local function note_input()
    if not runtime.is_loading and not runtime.has_outside_input then
        runtime.has_outside_input = true
        host.note_outside_input()
    end
end

---@param description string
local function note_effect(description)
    note_input()
    runtime.effect = runtime.effect or description
    if runtime.is_worker then
        error('only the master may do this', 0)
    end
end

--- Replaces a function with one that first notes its effect.
---@param library table
---@param library_name string?
---@param name string
---@param is_harmless_while_loading (fun(...): boolean)?
local function guard(library, library_name, name, is_harmless_while_loading)
    local original = library[name]
    if not original then
        return
    end
    local description = 'calls ' .. (library_name or '') .. name
    runtime.replace(library, name, function(...)
        if not (runtime.is_loading and is_harmless_while_loading and is_harmless_while_loading(...)) then
            note_effect(description)
        end
        return original(...)
    end)
end

---@return boolean
local function always()
    return true
end

local File = getmetatable(io.stdout).__index
local stdin = io.stdin

for library, names in pairs({
    io = { 'close', 'flush', 'input', 'output', 'popen', 'read', 'tmpfile', 'write' },
    os = { 'execute', 'exit', 'remove', 'rename', 'setlocale', 'tmpname' },
    package = { 'loadlib' },
    debug = {
        'debug', 'getlocal', 'getregistry', 'getupvalue', 'setfenv', 'sethook', 'setlocal', 'setupvalue',
        'setuservalue', 'upvaluejoin',
    },
}) do
    for _, name in ipairs(names) do
        guard(_G[library], library .. '.', name)
    end
end

-- Each worker can read the same files while it loads. Its snapshot shows whether it has found the same there.
---@param path any
---@return boolean
local function names_a_file(path)
    return type(path) == 'string' and not host.is_special_file(path)
end
guard(io, 'io.', 'open', function(path, mode)
    return names_a_file(path) and (type(mode) ~= 'string' or not find(mode, '[wa+]'))
end)
guard(io, 'io.', 'lines', names_a_file)
guard(_G, nil, 'dofile', names_a_file)
guard(_G, nil, 'loadfile', names_a_file)
for _, name in ipairs({ 'close', 'lines', 'read', 'seek' }) do
    guard(File, 'file:', name, function(file)
        return not rawequal(file, stdin)
    end)
end

local write, flush = File.write, File.flush
for _, name in ipairs({ 'flush', 'setvbuf', 'write' }) do
    guard(File, 'file:', name)
end

guard(math, 'math.', 'random', always)
guard(math, 'math.', 'randomseed', always)
guard(_G, nil, 'newproxy')
guard(osm2pgsql.Locator, 'locator:', 'add_bbox', always)
guard(osm2pgsql.Locator, 'locator:', 'add_from_db', always)

local getenv, search_lua_module = os.getenv, package.searchers[2]
runtime.replace(os, 'getenv', function(name)
    note_input()
    return getenv(name)
end)
runtime.replace(package.searchers, 2, function(module)
    note_input()
    -- Lua cannot read UTF-16.
    local path = type(package.path) == 'string' and searchpath(module, package.path)
    local code = path and host.recoded_module(path)
    if not code then
        return search_lua_module(module)
    end
    local chunk, why = load_text(code, '@' .. path)
    return chunk or error(why, 0), path
end)

-- The third searcher opens the library of a C module, and the fourth that of its root.
for index = 3, 4 do
    local search = package.searchers[index]
    runtime.replace(package.searchers, index, function(module)
        local library = index == 3 and module or match(module, '^[^.]*')
        if type(package.cpath) == 'string' and searchpath(library, package.cpath) then
            note_effect('loads the C module ' .. module)
        end
        return search(module)
    end)
end

if jit then
    local ffi = package.loaded.ffi
    _G.ffi, package.loaded.ffi = nil, nil
    package.preload.ffi = function()
        note_effect('loads the module ffi')
        return ffi
    end
end

-- While they load, the workers read the clocks as the master has found them.
local readings, readings_used = runtime.clock_readings, 0

---@param read function
---@return number
local function read_clock(read)
    if not runtime.is_loading then
        return read()
    end
    readings_used = readings_used + 1
    readings[readings_used] = readings[readings_used] or read()
    return readings[readings_used]
end

local clock, date, time = os.clock, os.date, os.time
runtime.replace(os, 'clock', function()
    return read_clock(clock)
end)
runtime.replace(os, 'time', function(fields)
    return fields == nil and read_clock(time) or time(fields)
end)
runtime.replace(os, 'date', function(format, seconds)
    return date(format or '%c', seconds or read_clock(time))
end)

-- A worker holds its prints back, for the master to write.
local output = host.prints_to_log and io.stderr or io.stdout
local printed = {}

if host.prints_to_log then
    runtime.originals[io.output](output)
end

runtime.replace(_G, 'print', function(...)
    local words = { ... }
    for index = 1, select('#', ...) do
        words[index] = tostring(words[index])
    end
    local line = concat(words, '\t') .. '\n'
    if not runtime.is_worker then
        write(output, line)
    elseif not runtime.is_loading then
        printed[#printed + 1] = line
    end
end)

---@return string
function runtime.take_printed()
    local text = concat(printed)
    printed = {}
    return text
end

--- Writes what a worker has printed, and all that the master has. The script may have closed the file.
---@param text string
function runtime.write_printed(text)
    runtime.attempt(function()
        write(output, text)
        flush(output)
    end)
end
