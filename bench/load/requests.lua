-- wrk's script. Its arguments are a file of whole requests, each ended by a form feed, and then what every reply must
-- have: a status, a pattern that its body matches, and the least length of that body.
local requests, position, threads = {}, 0, {}
local expected, pattern, length
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for text in io.open(args[1]):read("*a"):gmatch("([^\f]+)\f") do
    table.insert(requests, text)
  end
  expected, pattern, length = tonumber(args[2]), args[3], tonumber(args[4])
end

function request()
  -- A prime stride visits every request, in no order that a cache could profit from.
  position = (position + 7919) % #requests
  return requests[position + 1]
end

function response(status, _, body)
  body = body or ""
  if status ~= expected or #body < length or not body:find(pattern) then
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local errors = summary.errors
  local faults = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  io.write(string.format('{"rate":%f,"p99":%f,"faults":%d}\n', summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, faults))
end
