import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/server.mjs';
import { wavHeader } from '../support/wav-builder.mjs';
import { scratchFolder } from './clip.mjs';

// The file is a hole with a few samples at its end, so it takes no room where file systems allow holes.
describe.skipIf(process.platform === 'win32')('offsets past 4 GiB', () => {
  const sampleRate = 48000;
  const seconds = 50_000;
  const tail = Int16Array.of(8192, -16384, 4096);
  const path = join(scratchFolder(), 'long.wav');
  const header = wavHeader({ sampleRate, channelCount: 1, frameCount: seconds * sampleRate + tail.length, bits: 16 });
  const file = openSync(path, 'w');
  writeSync(file, header);
  writeSync(file, tail, 0, tail.byteLength, header.length + 2 * seconds * sampleRate);
  closeSync(file);

  const readTail = async (source) => [...(await decode(source, { start: seconds })).channelData[0]];

  test('in a file', async () => {
    expect(await readTail(path)).toEqual([0.25, -0.5, 0.125]);
  });

  test('at a URL', async () => {
    const server = await serve(path);
    onTestFinished(server.close);
    expect(await readTail(server.url)).toEqual([0.25, -0.5, 0.125]);
    expect(server.bytesSent).toBeLessThan(200_000);
  });
});
