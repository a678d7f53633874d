// Drives the public API for the lossless codecs' tests.
import { AudioCodec, BufferFlags, decodeStream } from 'decant-audio';

export * from './signals.mjs';

const int32Of = (bytes) => new Int32Array(new Uint8Array(bytes).buffer);

/** Decodes a source to interleaved, left-justified samples. `shapes` lists each rate and channel count in turn. */
export async function decodeExactly(source, options = {}) {
  const [parts, warnings, shapes] = [[], [], []];
  const onWarning = (warning) => warnings.push(warning);
  for await (const chunk of decodeStream(source, { sampleFormat: 's32', onWarning, ...options })) {
    parts.push(new Uint8Array(chunk.data.buffer, chunk.data.byteOffset, chunk.data.byteLength));
    const shape = `${chunk.sampleRate} x ${chunk.channelCount}`;
    if (shape !== shapes.at(-1)) shapes.push(shape);
  }
  return { samples: int32Of(Buffer.concat(parts)), warnings, shapes };
}

/** Pushes packets through the callback API. Errors are collected, with the index of the packet at fault. */
export async function decodePackets(mime, format, packets) {
  const codec = AudioCodec.createByMime(mime);
  const [parts, errors, formats] = [[], [], []];
  try {
    await new Promise((resolve, reject) => {
      let next = 0;
      codec.registerCallback({
        onNeedInputBuffer(index, buffer) {
          const packet = packets[next];
          if (packet) buffer.data.set(packet);
          const flags = packet ? BufferFlags.NONE : BufferFlags.EOS;
          buffer.attr = { pts: next++ * 1e6, offset: 0, size: packet?.length ?? 0, flags };
          codec.pushInputBuffer(index);
        },
        onNewOutputBuffer(index, { data, attr }) {
          if (attr.size > 0) parts.push(Buffer.from(data.subarray(attr.offset, attr.offset + attr.size)));
          codec.freeOutputBuffer(index);
          if (attr.flags & BufferFlags.EOS) resolve();
        },
        onStreamChanged: (changed) => formats.push(changed),
        onError(error) {
          if (error.code !== 'INPUT_DATA_ERROR') reject(error);
          else errors.push({ packetIndex: Math.round(error.pts / 1e6), message: error.message });
        },
      });
      codec.configure({ sampleFormat: 's32', ...format });
      codec
        .prepare()
        .then(() => codec.start())
        .catch(reject);
    });
  } finally {
    await codec.destroy();
  }
  return { samples: int32Of(Buffer.concat(parts)), errors, formats, bufferCount: parts.length };
}

export async function* inChunks(bytes, chunkBytes) {
  for (let start = 0; start < bytes.length; start += chunkBytes) yield bytes.subarray(start, start + chunkBytes);
}

/** Content for `serve` that is zeros but for some `[byteOffset, bytes]` pieces, so that it can be of any length. */
export function sparseContent(pieces) {
  return {
    length: Math.max(...pieces.map(([byteOffset, bytes]) => byteOffset + bytes.length)),
    subarray(start, end) {
      const part = Buffer.alloc(end - start);
      for (const [byteOffset, bytes] of pieces) {
        if (byteOffset >= end || byteOffset + bytes.length <= start) continue;
        bytes.copy(part, Math.max(byteOffset - start, 0), Math.max(start - byteOffset, 0));
      }
      return part;
    },
  };
}

/** Where two runs of samples first differ, in value or in length; -1 if nowhere. A diff of them all would be useless. */
export function firstDifference(actual, expected) {
  const index = expected.findIndex((sample, at) => sample !== actual[at]);
  return index < 0 && actual.length !== expected.length ? expected.length : index;
}

/** A copy with a few bytes overwritten, cut off or both. */
export function mutate(bytes, random) {
  const copy = Buffer.from(bytes);
  // Headers are at the front, and are where damage does the most.
  const anywhere = () => Math.floor(random() ** 3 * copy.length);
  for (let count = 1 + Math.floor(random() * 3); count > 0; count--) {
    const start = anywhere();
    const length = random() < 0.7 ? 1 : 40;
    copy.fill(
      [0, 0xff, Math.floor(random() * 256)][Math.floor(random() * 3)],
      start,
      Math.min(start + length, copy.length),
    );
  }
  return random() < 0.2 ? copy.subarray(0, 1 + anywhere()) : copy;
}
