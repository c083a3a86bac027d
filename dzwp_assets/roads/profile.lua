-- OSRM's stock profile, with stops kept off roads where nobody can stop.
local folder = os.getenv("DZWP_OSRM_PROFILES")
package.path = folder .. "/?.lua;" .. package.path
local stock = dofile(folder .. "/" .. os.getenv("DZWP_OSRM_PROFILE") .. ".lua")
local stock_setup, stock_way = stock.setup, stock.process_way

function stock.setup()
  local profile = stock_setup()
  -- Each class that a request could exclude costs another contraction.
  profile.excludable = Sequence {}
  return profile
end

function stock.process_way(profile, way, result, relations)
  stock_way(profile, way, result, relations)
  local highway = way:get_value_by_key("highway")
  if highway == "motorway" or highway == "motorway_link"
      or way:get_value_by_key("motorroad") == "yes" or way:get_value_by_key("tunnel") == "yes" then
    result.is_startpoint = false
  end
end

return stock
