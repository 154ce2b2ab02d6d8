/**
 * Gives the token under each key, whether it had to make it, and whether it has a replication id. No token may ever come back once it was dropped:
 * - a new one holds the server's time as well as random text, since a driver may send a command twice;
 * - each is given with the replication id, which changes when a server restarts from an old snapshot or a replica
 *   takes over. A user who may not run INFO goes without that.
 *
 * A replica is refused, since it may still hold a token that its master has dropped. Without INFO, a write that
 * changes nothing finds one out.
 * A cluster client sends a script to a master, even if it sends reads to replicas.
 */
export const TOKENS: string = `
local info = redis.pcall('INFO', 'replication')
local history = type(info) == 'string' and info:match('master_replid:(%x+)') or ''
local replica = { err = 'READONLY This server is a replica, whose tokens may be out of date.' }
if history ~= '' and info:find('role:slave', 1, true) then return replica end
local tokens = {}
for i, key in ipairs(KEYS) do
  local token = redis.call('MGET', key)[1]
  local made = token and 0 or 1
  if not token then
    token = ARGV[1] .. table.concat(redis.call('TIME'), '.')
    redis.call('SET', key, token)
  elseif history == '' then
    local reply = redis.pcall('SET', key, token, 'NX')
    if type(reply) == 'table' and reply.err and reply.err:find('READONLY', 1, true) then return replica end
  end
  tokens[i] = { token .. history, made, #history }
end
return tokens`;
