// What the process holds, and whether that is flat.
import { existsSync, readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

const MIB = 2 ** 20;
const entryCount = (folder) => (existsSync(folder) ? readdirSync(folder).length : undefined);

/** `slack` is the growth that counts as noise. Only the resident size takes in the workers, which collect when they like. */
const GAUGES = {
  'resident MiB': { slack: 48, read: () => process.memoryUsage.rss() / MIB },
  'heap MiB': { slack: 1.5, read: () => process.memoryUsage().heapUsed / MIB },
  'buffers MiB': { slack: 8, read: () => process.memoryUsage().arrayBuffers / MIB },
  threads: { slack: 0, read: () => entryCount('/proc/self/task') },
  'file handles': { slack: 0, read: () => entryCount('/dev/fd') },
};

/** Gauges that this system lacks are left out. */
export async function readGauges() {
  // Files close, and buffers are freed, a moment after their last use.
  for (let pass = 0; pass < 2; pass++) {
    await setTimeout(100);
    globalThis.gc();
  }
  const readings = Object.entries(GAUGES).map(([name, { read }]) => [name, Math.round(read() * 10) / 10]);
  return Object.fromEntries(readings.filter(([, value]) => !Number.isNaN(value)));
}

/** Compares the mean of the last quarter of the rounds with that of the second; the first is for warming up. */
export function findLeaks(readings) {
  const quarter = Math.floor(readings.length / 4);
  const mean = (rows, name) => rows.reduce((sum, row) => sum + row[name], 0) / rows.length;
  return Object.keys(readings[0]).flatMap((name) => {
    const [early, late] = [readings.slice(quarter, 2 * quarter), readings.slice(-quarter)].map((rows) =>
      mean(rows, name),
    );
    return late - early > GAUGES[name].slack ? `${name} grew from ${early.toFixed(1)} to ${late.toFixed(1)}` : [];
  });
}
