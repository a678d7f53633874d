// What the soak does to codecs and extractions. Every byte that comes out is checked.
import { createReadStream } from 'node:fs';
import { AudioCodec, BufferFlags, decodeStream } from 'decant-audio';
import { fill } from '../../test/support/codec.mjs';
import { PcmCheck } from './streams.mjs';

/** Plays from the first packet, until the end or until `packetCount` are pushed, with their output still under way. */
function play(codec, { name, packets, codecPcm }, packetCount = Infinity) {
  const check = new PcmCheck(name, codecPcm);
  let next = 0;
  return new Promise((resolve, reject) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        if (next === packetCount) return resolve();
        fill(buffer, packets[next++]);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { data, attr }) {
        check.add(data.subarray(attr.offset, attr.offset + attr.size));
        codec.freeOutputBuffer(index);
        if (!(attr.flags & BufferFlags.EOS)) return;
        check.finish();
        resolve();
      },
      onStreamChanged() {},
      onError: (error) => reject(error.cause ?? error),
    });
    // A call that interrupts the codec may overtake its start.
    codec.start().catch((error) => next === packetCount || reject(error));
  });
}

function openCodec({ mime, config }) {
  const codec = AudioCodec.createByMime(mime);
  codec.configure(config);
  return codec;
}

/** A codec that lives through the whole soak. */
export class LongLivedCodec {
  constructor(stream) {
    this.stream = stream;
    this.codec = openCodec(stream);
  }

  /** Is interrupted somewhere, and must then play the whole stream as if nothing had happened. */
  async takeTurn(random, count) {
    const { codec, stream } = this;
    for (const packetCount of [random.below(stream.packets.length + 1), Infinity]) {
      await play(codec, stream, packetCount);
      const call = random.pick(['flush', 'flush', 'stop', 'reset']);
      await codec[call]();
      if (call === 'reset') codec.configure(stream.config);
      count(call);
    }
    count('whole stream');
  }
}

/** Some cycles play the whole stream, and the rest are destroyed at work or before it. */
export async function createAndDestroy(stream, random, count) {
  const codec = openCodec(stream);
  const tenth = random.below(10);
  if (tenth === 0) await play(codec, stream);
  else if (tenth === 1) await codec.prepare();
  else await play(codec, stream, Math.min(random.size(8), stream.packets.length));
  await codec.destroy();
  count('create and destroy');
}

/** Reads a path or a file stream, and either finishes, leaves the loop, or is aborted at some moment. */
export async function extract({ name, path, extractedPcm }, random, count) {
  const ending = random.pick(['aborted', 'aborted', 'left', 'finished']);
  const source = random.oneIn(2) ? path : createReadStream(path, { highWaterMark: 2048 });
  const controller = new AbortController();
  const timer = ending === 'aborted' && setTimeout(() => controller.abort(), random.size(100) - 1);
  const check = new PcmCheck(name, extractedPcm);
  try {
    for await (const { data } of decodeStream(source, { sampleFormat: 's32', signal: controller.signal })) {
      check.add(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
      if (ending === 'left') return count('left extraction');
      if (ending === 'aborted') controller.abort();
    }
    if (ending === 'aborted') throw new Error(`An extraction of ${name} ignored its abort`);
    check.finish();
    count('finished extraction');
  } catch (error) {
    if (error !== controller.signal.reason) throw error;
    count('aborted extraction');
  } finally {
    clearTimeout(timer);
  }
}

export async function extractInBurst({ name, path, extractedPcm }, count) {
  const check = new PcmCheck(name, extractedPcm);
  for await (const { data } of decodeStream(path, { sampleFormat: 's32' })) check.add(new Uint8Array(data.buffer));
  check.finish();
  count('extraction in a burst');
}

/** Leaves a codec or an iterator at work, and never closes it. */
export async function drop(stream, random, count) {
  if (random.oneIn(2)) {
    await play(openCodec(stream), stream, Math.min(random.size(8), stream.packets.length));
    count('dropped codec');
  } else {
    await decodeStream(stream.path).next();
    count('dropped iterator');
  }
}
