// `decodeStream` from start to end, for its peak memory. A slow consumer pauses after each chunk.
import { decodeStream } from 'decant-audio';
import { delay } from '../../test/support/codec.mjs';
import { serveCase } from '../measure.mjs';

await serveCase(async ({ path, isSlow }) => {
  let seconds = 0;
  for await (const { frameCount, sampleRate } of decodeStream(path)) {
    seconds += frameCount / sampleRate;
    if (isSlow) await delay(3);
  }
  return { seconds };
});
