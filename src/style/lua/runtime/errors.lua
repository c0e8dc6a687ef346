-- Errors as a script's author wants them: at the script's own line, and without the runtime's frames.

---@class Runtime
local runtime = ...

local describe_error = runtime.host.describe_error
local concat, find, gmatch, match = table.concat, string.find, string.gmatch, string.match
local getinfo, traceback = debug.getinfo, debug.traceback
local error, pcall, tostring, type, xpcall = error, pcall, tostring, type, xpcall

local RUNTIME_SOURCE = '=[osmgres]'

--- `file:line: ` of the innermost function of the script.
---@return string
local function place_in_script()
    local level = 2
    while true do
        local frame = getinfo(level, 'Sl')
        if not frame then
            return ''
        elseif frame.currentline > 0 and frame.source ~= RUNTIME_SOURCE then
            return frame.short_src .. ':' .. frame.currentline .. ': '
        end
        level = level + 1
    end
end

--- Raises an error that a script can catch.
---@param message string
---@return any ... it never returns, and so may end an expression of any type
function runtime.fail(message)
    error(place_in_script() .. message, 0)
end

---@param succeeded boolean
---@param ... any
---@return any ...
local function results_or_plain_error(succeeded, ...)
    if not succeeded then
        runtime.fail(describe_error((...)) or tostring((...)))
    end
    return ...
end

--- Wraps a function of the host, so that its errors are strings, as all others are.
---@param host_function function
---@return function
function runtime.with_plain_errors(host_function)
    return function(...)
        return results_or_plain_error(pcall(host_function, ...))
    end
end

---@return string
local function frames_of_script()
    local lines = {}
    for line in gmatch(traceback('', 2), '\n\t([^\n]*)') do
        if not find(line, '^%[osmgres%]') and not find(line, '^%[C%]') then
            lines[#lines + 1] = '\n    ' .. line
        end
    end
    return #lines > 0 and '\n  stack traceback:' .. concat(lines) or ''
end

---@param cause any
---@return string
local function explain(cause)
    if type(cause) ~= 'string' then
        local is_printable, text = pcall(tostring, cause)
        cause = place_in_script() .. (describe_error(cause) or is_printable and text or 'an error that has no text')
    end
    local within_runtime = match(cause, '^%[osmgres%]:%d+: (.*)')
    if within_runtime then
        cause = place_in_script() .. within_runtime
    end
    return cause .. frames_of_script()
end

--- Calls a function. Returns nothing, or else its error with a traceback.
---@param work function
---@param ... any
---@return string?
function runtime.attempt(work, ...)
    local succeeded, message = xpcall(work, explain, ...)
    if not succeeded then
        return tostring(message)
    end
end
