// Half-second reads from all over a file: from its source each time, and from an open file that is indexed.
import { open } from 'node:fs/promises';
import { decode, openAudio, openDemuxer } from 'decant-audio';
import { maxDifference } from '../../test/support/extraction.mjs';
import { seededRandom } from '../../test/support/signals.mjs';
import { median, serveCase, timeMs } from '../measure.mjs';

const READ_SECONDS = 0.5;
const WARM_UP_COUNT = 60;
const READ_COUNT = 100;
const READS_PER_CLOSED_READ = 4;

function summarise(reads) {
  const byteCounts = reads.map(({ byteCount }) => byteCount);
  return { ms: median(reads.map(({ ms }) => ms)), bytes: median(byteCounts), maxBytes: Math.max(...byteCounts) };
}

await serveCase(async ({ path }) => {
  const handle = await open(path);
  let byteCount = 0;
  const source = {
    size: (await handle.stat()).size,
    async read(offset, length) {
      byteCount += length;
      return (await handle.read(Buffer.allocUnsafe(length), 0, length, offset)).buffer;
    },
  };
  const file = await openAudio(source);
  const random = seededRandom(1);
  const starts = (count) => Array.from({ length: count }, () => 3590 * random());

  async function read(from, start) {
    byteCount = 0;
    let result;
    const ms = await timeMs(async () => {
      result = await decode(from, { start, end: start + READ_SECONDS });
    });
    if (result.frameCount !== result.sampleRate * READ_SECONDS) throw new Error(`A read at ${start} s is incomplete`);
    return { ms, byteCount, samples: result.channelData[0] };
  }

  // One pass over the packets indexes the file, as drawing its waveform would.
  const demuxer = await openDemuxer(file);
  for await (const _packet of demuxer.packets());
  await demuxer.close();
  for (const start of starts(WARM_UP_COUNT)) await read(file, start);

  const [opened, closed] = [[], []];
  for (const [index, start] of starts(READ_COUNT).entries()) {
    opened.push(await read(file, start));
    if (index % READS_PER_CLOSED_READ > 0) continue;
    closed.push(await read(source, start));
    if (maxDifference(opened.at(-1).samples, closed.at(-1).samples) > 0) throw new Error('The reads differ');
  }
  await Promise.all([file.close(), handle.close()]);
  return { opened: summarise(opened), closed: summarise(closed) };
});
