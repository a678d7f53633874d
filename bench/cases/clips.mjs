// A thousand one-second clips, one after another, from a cold start.
import { readFileSync } from 'node:fs';
import { serveCase, timeMs } from '../measure.mjs';

const CLIP_COUNT = 1000;

await serveCase(async ({ library, path }) => {
  const decode = library === 'decant' ? (await import('decant-audio')).decode : (await import(library)).default;
  const bytes = new Uint8Array(readFileSync(path));
  const ms = await timeMs(async () => {
    for (let count = 0; count < CLIP_COUNT; count++) {
      const { channelData, sampleRate } = await decode(bytes);
      if (Math.abs(channelData[0].length / sampleRate - 1) > 0.1) throw new Error('A clip has the wrong length');
    }
  });
  return { ms };
});
