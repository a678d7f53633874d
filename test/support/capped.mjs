/**
 * The command and arguments that run Node with its writable memory capped, so that a huge allocation fails even if it
 * is never touched. The cap is on data and not on addresses, of which each WASM instance reserves gigabytes. Only Linux
 * enforces it.
 */
export function cappedNode(capMib, args) {
  if (process.platform !== 'linux') return [process.execPath, args];
  return ['sh', ['-c', `ulimit -d ${capMib * 1024} && exec "$0" "$@"`, process.execPath, ...args]];
}
