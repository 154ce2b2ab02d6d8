/**
 * Gives the token under each key, and whether it had to make it. No token may ever come back once it was dropped:
 * - a new one holds the server's time as well as random text, since a driver may send a command twice;
 * - each is given with the replication id, which changes when a server restarts from an old snapshot or a replica
 *   takes over. A user who may not run INFO goes without that.
 *
 * A cluster client sends a script to a master, even if it sends reads to replicas.
 */
export const TOKENS: string = `
local info = redis.pcall('INFO', 'replication')
local history = type(info) == 'string' and info:match('master_replid:(%x+)') or ''
local tokens = {}
for i, key in ipairs(KEYS) do
  local token = redis.call('MGET', key)[1]
  local made = token and 0 or 1
  if not token then
    token = ARGV[1] .. table.concat(redis.call('TIME'), '.')
    redis.call('SET', key, token)
  end
  tokens[i] = { token .. history, made }
end
return tokens`;
