// The longest wait of a 1 ms timer during `decode`, from a cold start, and how soon an abort takes effect.
import { readFileSync } from 'node:fs';
import { decode } from 'decant-audio';
import { serveCase } from '../measure.mjs';

await serveCase(async ({ path }) => {
  const bytes = new Uint8Array(readFileSync(path));
  let lastTickMs = performance.now();
  let blockedMs = 0;
  const timer = setInterval(() => {
    blockedMs = Math.max(blockedMs, performance.now() - lastTickMs);
    lastTickMs = performance.now();
  }, 1);
  await decode(bytes);
  clearInterval(timer);

  const controller = new AbortController();
  let abortedAtMs;
  const onProgress = () => {
    abortedAtMs = performance.now();
    controller.abort();
  };
  await decode(bytes, { signal: controller.signal, onProgress }).catch(() => {});
  return { blockedMs, abortMs: performance.now() - abortedAtMs };
});
