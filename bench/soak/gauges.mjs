// What the process holds, and whether that is flat.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

const MIB = 2 ** 20;
const entryCount = (folder) => (existsSync(folder) ? readdirSync(folder).length : undefined);

const STATUS = '/proc/self/status';
const addressSpaceGib = () =>
  existsSync(STATUS) ? /VmSize:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1] / MIB : undefined;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Memory also rises in single steps, as when hot code is compiled again. A leak shows in every quarter of the run. */
const keepsGrowingBy = (slackMib) => (quarters) =>
  quarters.slice(1).every((quarter, index) => mean(quarter) - mean(quarters[index]) > slackMib);

const endsHigher = (quarters) => Math.min(...quarters.at(-1)) > Math.max(...quarters[0]);

/** Only the resident size takes in the workers, which collect their garbage when they like. */
const GAUGES = {
  'resident MiB': { leaks: keepsGrowingBy(10), read: () => process.memoryUsage.rss() / MIB },
  'heap MiB': { leaks: keepsGrowingBy(0.3), read: () => process.memoryUsage().heapUsed / MIB },
  'buffers MiB': { leaks: keepsGrowingBy(1), read: () => process.memoryUsage().arrayBuffers / MIB },
  // A decoder that is never freed shows here long before it does in the resident size.
  'address space GiB': { leaks: keepsGrowingBy(500), read: addressSpaceGib },
  threads: { leaks: endsHigher, read: () => entryCount('/proc/self/task') },
  'file handles': { leaks: endsHigher, read: () => entryCount('/dev/fd') },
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

export function findLeaks(readings) {
  const boundary = (quarter) => Math.round((quarter * readings.length) / 4);
  return Object.keys(readings[0]).flatMap((name) => {
    const values = readings.map((reading) => reading[name]);
    const quarters = [0, 1, 2, 3].map((quarter) => values.slice(boundary(quarter), boundary(quarter + 1)));
    return GAUGES[name].leaks(quarters) ? `${name} grew from ${values[0]} to ${values.at(-1)}` : [];
  });
}
