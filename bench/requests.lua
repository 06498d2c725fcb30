-- wrk's script. Each line of the file in its first argument is a request's body; the second argument is a pattern
-- that every reply must match, and the third, if given, the length that it must have.
local requests, position, threads = {}, 0, {}
local pattern, length
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for body in io.lines(args[1]) do
    table.insert(requests, wrk.format("POST", nil, nil, body))
  end
  pattern, length = args[2], tonumber(args[3] or "")
end

function request()
  -- A prime stride visits every line, in no order that a cache could profit from.
  position = (position + 7919) % #requests
  return requests[position + 1]
end

function response(status, _, body)
  if status ~= 200 or (length and #body ~= length) or not body:find(pattern) then
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local errors = summary.errors
  local faults = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  io.write(string.format('{"rate":%f,"p99":%f,"faults":%d}\n', summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, faults))
end
