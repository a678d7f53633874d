// Node 20 counts the machine's cores, even in a container that may use only a few of them.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

function wordsOf(path: string): string[] {
  try {
    return readFileSync(path, 'latin1').trim().split(/\s+/);
  } catch {
    return [];
  }
}

/** In cores; infinite where there is none. A quota of "max" or -1 means that too. */
function quotaOf(folder: string, isVersion2: boolean): number {
  const files = isVersion2 ? ['cpu.max'] : ['cpu.cfs_quota_us', 'cpu.cfs_period_us'];
  const [quotaUs, periodUs] = files.flatMap((file) => wordsOf(join(folder, file))).map(Number);
  return quotaUs > 0 && periodUs > 0 ? quotaUs / periodUs : Infinity;
}

/** The least CPU quota of the process's control groups and those above them. */
export function cpuQuota(root = '/'): number {
  let cores = Infinity;
  for (const line of wordsOf(join(root, 'proc/self/cgroup'))) {
    const [, controllers, group = ''] = line.split(':');
    if (controllers !== '' && !controllers?.split(',').includes('cpu')) continue;
    // A container sees its own group at the top, whatever its name.
    const names = group.split('/').filter((name) => name !== '' && name !== '..');
    for (let depth = 0; depth <= names.length; depth++) {
      const folder = join(root, 'sys/fs/cgroup', controllers, ...names.slice(0, depth));
      cores = Math.min(cores, quotaOf(folder, controllers === ''));
    }
  }
  return cores;
}

export function coreCount(): number {
  return Math.min(availableParallelism(), process.platform === 'linux' ? Math.ceil(cpuQuota()) : Infinity);
}
