-- OSRM's stock profile, changed for couriers: stops are kept off roads where nobody can stop,
-- and private and delivery-only streets are open to those who have a stop there.
--
-- DZWP_OSRM_PROFILES is the folder of the stock profiles; /opt is that of OSRM's Docker image.
-- DZWP_OSRM_PROFILE is "car" or "bicycle".
local folder = os.getenv("DZWP_OSRM_PROFILES") or "/opt"
local vehicle = os.getenv("DZWP_OSRM_PROFILE") or "car"
package.path = folder .. "/?.lua;" .. package.path
local stock = dofile(folder .. "/" .. vehicle .. ".lua")
local stock_setup, stock_node = stock.setup, stock.process_node
local stock_way, stock_turn = stock.process_way, stock.process_turn

-- The most specific key is first.
local CAR_KEYS = { "motorcar", "motor_vehicle", "vehicle", "access" }
local BICYCLE_KEYS = { "bicycle", "vehicle", "access" }
local OWN_KEYS = Set(vehicle == "car" and CAR_KEYS or BICYCLE_KEYS)
local FOR_ALL = Set { "yes", "permissive", "designated" }
local FOR_COURIERS = Set { "delivery", "destination", "private", "customers", "permit", "residents" }
local FOR_DELIVERIES = Set { "delivery", "destination" }
local NOT_FOR_CARS = Set { "pedestrian", "footway", "path", "cycleway", "bridleway", "corridor" }
local AT_STREET_LEVEL = Set { "no", "building_passage", "low_water_crossing" }

-- Returns the first word of a tag's value that is in the set.
local function find_word(value, words)
  for word in (value or ""):gsub("%b()", ""):gmatch("[%a_]+") do
    if words[word] then return word end
  end
end

-- Returns the value and the key that admit a courier where others may not go, if any do.
-- Hours, as in "delivery @ (06:00-11:00)", are not heeded: a graph has no clock.
local function courier_access(object, keys)
  for _, key in ipairs(keys) do
    local value = object:get_value_by_key(key)
    if find_word(value, FOR_ALL) then return nil, key end
    local word = find_word(object:get_value_by_key(key .. ":conditional"), FOR_DELIVERIES)
      or find_word(value, FOR_DELIVERIES) or find_word(value, FOR_COURIERS)
    if word or value then return word, key end
  end
end

local function is_for_couriers_only(object)
  local word, key = courier_access(object, CAR_KEYS)
  if vehicle == "car" then
    local highway = object:get_value_by_key("highway")
    if not (word and NOT_FOR_CARS[highway]) then return word ~= nil end
    -- A private footpath is still a footpath.
    return key == "motorcar" or key == "motor_vehicle"
      or highway == "pedestrian" and FOR_DELIVERIES[word] == true
  end
  local own_word, own_key = courier_access(object, BICYCLE_KEYS)
  local value = own_key and object:get_value_by_key(own_key)
  if own_word then return value == "no" or find_word(value, Set { "private", "delivery" }) ~= nil end
  -- A street that is closed to all but a courier's car is open to a courier's bicycle.
  return word ~= nil and value == "no" and own_key ~= "bicycle"
end

-- Returns a stand-in for the way, whose access tags let the stock profile through.
local function opened(way)
  local function get_value_by_key(_, key)
    if not OWN_KEYS[key] then return way:get_value_by_key(key) end
    -- With no tag, a bicycle is ridden or pushed as the kind of way has it.
    return vehicle == "car" and "yes" or nil
  end
  return setmetatable({ get_value_by_key = get_value_by_key }, {
    __index = function(_, method)
      return function(_, ...) return way[method](way, ...) end
    end,
  })
end

local function allows_stopping(way)
  local highway = way:get_value_by_key("highway")
  return highway ~= "motorway" and highway ~= "motorway_link"
    and way:get_value_by_key("motorroad") ~= "yes"
    and AT_STREET_LEVEL[way:get_value_by_key("bridge") or "no"]
    and AT_STREET_LEVEL[way:get_value_by_key("tunnel") or "no"]
end

function stock.setup()
  local profile = stock_setup()
  -- Each class that a request could exclude costs another contraction.
  profile.excludable = Sequence { Set { "ferry" } }
  if vehicle == "bicycle" then
    profile.use_public_transport = false
    -- Under "duration", OSRM would ignore the penalty for entering a private street.
    profile.properties.weight_name = "routability"
  end
  return profile
end

function stock.process_node(profile, node, ...)
  if not is_for_couriers_only(node) then stock_node(profile, node, ...) end
end

function stock.process_way(profile, way, result, relations)
  local is_restricted = way:get_value_by_key("highway") and is_for_couriers_only(way)
  stock_way(profile, is_restricted and opened(way) or way, result, relations)
  if is_restricted then
    result.forward_restricted, result.backward_restricted = true, true
  end
  if not allows_stopping(way) then result.is_startpoint = false end
  -- The stock class leaves out trains that carry cars, which are not driven either.
  if result.forward_mode == mode.ferry then result.forward_classes["ferry"] = true end
  if result.backward_mode == mode.ferry then result.backward_classes["ferry"] = true end
  if vehicle == "bicycle" then
    if result.forward_speed > 0 then result.forward_rate = result.forward_speed / 3.6 end
    if result.backward_speed > 0 then result.backward_rate = result.backward_speed / 3.6 end
    if result.duration > 0 then result.weight = result.duration end
  end
end

function stock.process_turn(profile, turn)
  stock_turn(profile, turn)
  if vehicle == "bicycle" then
    -- As for a car, this keeps a private street from being a short cut.
    local enters = turn.target_restricted and not turn.source_restricted
    turn.weight = enters and constants.max_turn_weight or turn.duration
  end
end

return stock
