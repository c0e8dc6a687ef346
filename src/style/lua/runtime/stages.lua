-- Loads the script, and calls it back.

---@class Runtime
local runtime = ...

local host, current, fail, read_object = runtime.host, runtime.current, runtime.fail, runtime.read_object
local ipairs, rawget, rawset, type, math_type = ipairs, rawget, rawset, type, math.type
local collectgarbage, osm2pgsql = collectgarbage, osm2pgsql

local SMALL_STATE_KILOBYTES = 4096

---@type table<string, function>
local callbacks = {}
runtime.callbacks = callbacks

--- Runs a chunk as the script. Returns its error, if any.
---@param chunk function
---@return string?
function runtime.load(chunk)
    runtime.is_loading = true
    local message = runtime.attempt(function()
        if runtime.before_script then
            runtime.before_script()
        end
        chunk()
        if runtime.after_script then
            runtime.after_script()
        end
    end)
    runtime.is_loading = false
    -- A worker's memory cannot grow, so a small one can afford to collect less often.
    if runtime.is_worker and collectgarbage('count') < SMALL_STATE_KILOBYTES then
        collectgarbage('setpause', 300)
    end
    return message
end

--- Looks up the callbacks, once and for all. Returns the name of one that is no function, if any.
---@param names string[]
---@return string?
function runtime.find_callbacks(names)
    for _, name in ipairs(names) do
        local callback = osm2pgsql[name]
        if callback ~= nil and type(callback) ~= 'function' then
            return name
        end
        callbacks[name] = callback
    end
end

---@param kind Kind
---@param ids any
local function mark(kind, ids)
    if ids == nil then
        return
    elseif type(ids) ~= 'table' then
        fail('select_relation_members must return lists of ids, as in { ways = { 1, 2 } }')
    end
    for _, id in ipairs(ids) do
        if math_type(id) ~= 'integer' or id == 0 then
            fail('select_relation_members must return ids, which are whole numbers other than 0')
        end
    end
    host.mark(kind, ids)
end

local function select_members()
    current.callback, current.can_build, current.can_insert = 'select_relation_members', false, false
    local members = callbacks.select_relation_members((read_object(current.start)))
    if type(members) == 'table' then
        mark('node', members.nodes)
        mark('way', members.ways)
    elseif members ~= nil then
        fail('select_relation_members must return nil or a table, as in { ways = { 1, 2 } }')
    end
end

--- Each object starts with the number of its callback, which is 0 if it only marks its members.
---@param lot Lot
local function process_objects(lot)
    local numbers, names, marks_members = lot.numbers, lot.callbacks, lot.marks_members
    local can_build = not lot.is_deleted
    local at = 1
    for position = 0, lot.count - 1 do
        local name = names[numbers[at]]
        current.position, current.start = position, at + 1
        if marks_members then
            select_members()
        end
        local object
        object, at = read_object(at + 1)
        if name then
            current.callback, current.can_build, current.can_insert = name, can_build, true
            callbacks[name](object)
        end
    end
end

--- Gives some objects to the script. After an error, returns it with the callback and the object's position.
---@param lot Lot
---@return string?, string?, integer?
function runtime.process(lot)
    current.kind, current.numbers, current.strings = lot.kind, lot.numbers, lot.strings
    current.has_metadata, current.is_deleted, current.is_muted = lot.has_metadata, lot.is_deleted, lot.is_muted
    runtime.are_nodes_over = lot.kind ~= 'node' or lot.is_marked
    local message = runtime.attempt(process_objects, lot)
    current.can_build, current.can_insert, current.is_muted = false, false, false
    ---@diagnostic disable-next-line: assign-type-mismatch -- Nothing reads them between lots.
    current.numbers, current.strings = false, false
    return message, current.callback, current.position
end

--- Calls one of the `after_*` callbacks. Returns its error, if any.
---@param name string
---@return string?
function runtime.finish_kind(name)
    runtime.are_nodes_over = true
    return runtime.attempt(callbacks[name])
end

--- Sets `osm2pgsql.stage`, and returns what it was.
---@param stage any
---@return any
function runtime.swap_stage(stage)
    local before = rawget(osm2pgsql, 'stage')
    rawset(osm2pgsql, 'stage', stage)
    return before
end
