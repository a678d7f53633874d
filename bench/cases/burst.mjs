// Many short decodes, all asked for at once.
import { decode } from 'decant-audio';
import { serveCase } from '../measure.mjs';

const SECONDS = 0.25;

await serveCase(async ({ path, callCount }) => {
  const startMs = performance.now();
  let firstMs;
  async function call() {
    const { frameCount, sampleRate } = await decode(path, { end: SECONDS });
    if (frameCount !== SECONDS * sampleRate) throw new Error('A result has the wrong length');
    firstMs ??= performance.now() - startMs;
  }
  await Promise.all(Array.from({ length: callCount }, call));
  return { firstMs, ms: performance.now() - startMs };
});
