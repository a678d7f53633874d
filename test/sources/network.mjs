// A long lossy file, and servers that last for one test.
import { createHash } from 'node:crypto';
import { decode } from 'decant-audio';
import { expect, onTestFinished } from 'vitest';
import { packetsOf } from '../support/long-files.mjs';
import { esds, mp4File, soundEntry } from '../support/mp4-builder.mjs';
import { serve } from '../support/server.mjs';

const { format, packets } = await packetsOf('aac', 4000);
const entries = [soundEntry('mp4a', format, esds(format.codecConfig))];
/** Over a minute of AAC, with its index first. */
export const bytes = Buffer.from(mp4File({ timescale: format.sampleRate, entries, samples: packets }));
export const LATE = { start: 60, end: 62 };

export function summaryOf({ channelData, frameCount, warnings }) {
  const hash = createHash('sha1');
  for (const channel of channelData) hash.update(channel);
  return { frameCount, warnings, hash: hash.digest('hex') };
}

export const WHOLE_AUDIO = summaryOf(await decode(bytes));
export const LATE_AUDIO = summaryOf(await decode(bytes, LATE));

export async function expectWhole(source, options) {
  expect(summaryOf(await decode(source, options))).toEqual(WHOLE_AUDIO);
}

export async function expectLate(source, options) {
  expect(summaryOf(await decode(source, { ...options, ...LATE }))).toEqual(LATE_AUDIO);
}

/** A concurrent test gives its own `whenFinished`. */
export async function serveFile(behaviour, whenFinished = onTestFinished) {
  const server = await serve(bytes, behaviour);
  whenFinished(server.close);
  return server;
}

export const redirectTo = (url) => ({ status: 302, headers: { Location: String(url) } });
export const startOf = ({ range }) => Number(/\d+/.exec(range));
