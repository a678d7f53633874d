// Decodes one file in a process of its own, and prints the processor time that it took.
import { readFileSync } from 'node:fs';
import { decode, decodeStream } from 'decant-audio';
import { inChunks } from '../../test/support/extraction.mjs';

const { path, as, chunkBytes = 2 ** 16 } = JSON.parse(process.argv[2]);

async function countFrames() {
  if (as === 'memory') return (await decode(path, { threads: 0 })).frameCount;
  const source = as === 'stream' ? inChunks(readFileSync(path), () => chunkBytes) : path;
  let frameCount = 0;
  for await (const chunk of decodeStream(source, { threads: 0 })) frameCount += chunk.frameCount;
  return frameCount;
}

const before = process.cpuUsage();
const frameCount = await countFrames();
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ frameCount, seconds: (user + system) / 1e6 }));
