// One kind of call, warm, in the build of any checkout. Each gives a count of its output.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { demux, fill } from '../../test/support/codec.mjs';
import { serveContender } from '../measure.mjs';

const RANGE_COUNT = 40;

const { root, call, path } = JSON.parse(process.argv[2]);
const { AudioCodec, BufferFlags, decode } = await import(pathToFileURL(join(root, 'dist/bindings/index.js')));
const bytes = new Uint8Array(readFileSync(path));
const { track, packets } = await demux(bytes);
const framesOf = async (options) => (await decode(bytes, options)).frameCount;

async function callbacks() {
  const codec = AudioCodec.createByMime(track.mime);
  let byteCount = 0;
  let next = 0;
  await new Promise((resolve, reject) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, packets[next++]);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { attr }) {
        byteCount += attr.size;
        codec.freeOutputBuffer(index);
        if (attr.flags & BufferFlags.EOS) resolve();
      },
      onStreamChanged() {},
      onError: reject,
    });
    codec.configure(track.format);
    codec.start().catch(reject);
  });
  await codec.destroy();
  return byteCount;
}

async function ranges() {
  let frameCount = 0;
  for (let range = 0; range < RANGE_COUNT; range++) {
    const start = (track.duration * range) / RANGE_COUNT;
    frameCount += await framesOf({ start, end: start + 0.5 });
  }
  return frameCount;
}

const work = { whole: () => framesOf({}), oneThread: () => framesOf({ threads: 1 }), callbacks, ranges }[call];
serveContender(await work(), work);
