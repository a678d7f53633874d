// Builds WAV files in memory, so that a test can put exact samples into the public API.

const SUBFORMAT_TAIL = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

function chunkHeader(id, byteCount) {
  const header = Buffer.alloc(8, id);
  header.writeUInt32LE(byteCount, 4);
  return header;
}

/** All that comes before the samples. Past 4 GiB it is RF64. */
export function wavHeader({ sampleRate, channelCount, frameCount, bits, float = false, channelLayout = 0 }) {
  const frameBytes = (channelCount * bits) / 8;
  const dataBytes = frameCount * frameBytes;
  const format = Buffer.alloc(40);
  format.writeUInt16LE(0xfffe, 0);
  format.writeUInt16LE(channelCount, 2);
  format.writeUInt32LE(sampleRate, 4);
  format.writeUInt32LE(sampleRate * frameBytes, 8);
  format.writeUInt16LE(frameBytes, 12);
  format.writeUInt16LE(bits, 14);
  format.writeUInt16LE(22, 16);
  format.writeUInt16LE(bits, 18);
  format.writeUInt32LE(channelLayout, 20);
  format.writeUInt16LE(float ? 3 : 1, 24);
  format.set(SUBFORMAT_TAIL, 26);
  const formatChunk = [chunkHeader('fmt ', format.length), format];
  if (dataBytes < 2 ** 32 - 100) {
    const riff = chunkHeader('RIFF', 60 + dataBytes);
    return Buffer.concat([riff, Buffer.from('WAVE'), ...formatChunk, chunkHeader('data', dataBytes)]);
  }
  const sizes = Buffer.alloc(28);
  for (const [index, size] of [96 + dataBytes, dataBytes, frameCount].entries()) {
    sizes.writeBigUInt64LE(BigInt(size), 8 * index);
  }
  const start = [chunkHeader('RF64', 0xffffffff), Buffer.from('WAVE'), chunkHeader('ds64', sizes.length), sizes];
  return Buffer.concat([...start, ...formatChunk, chunkHeader('data', 0xffffffff)]);
}

/** `channels` holds a Float32Array each, or with `bits` signed integers of that depth. */
export function wavOf(channels, { sampleRate = 48000, bits, channelLayout } = {}) {
  const [channelCount, frameCount, sampleBytes] = [channels.length, channels[0].length, (bits ?? 32) / 8];
  const header = wavHeader({ sampleRate, channelCount, frameCount, bits: bits ?? 32, float: !bits, channelLayout });
  const data = Buffer.alloc(frameCount * channelCount * sampleBytes);
  for (const [channel, samples] of channels.entries()) {
    for (let frame = 0; frame < frameCount; frame++) {
      const at = (frame * channelCount + channel) * sampleBytes;
      if (!bits) data.writeFloatLE(samples[frame], at);
      else if (bits === 8) data[at] = samples[frame] + 128;
      else data.writeIntLE(samples[frame], at, sampleBytes);
    }
  }
  return new Uint8Array(Buffer.concat([header, data]));
}

/** The index of the first sample in which two signals differ, their lengths included, or -1. */
export function firstDifference(actual, expected) {
  const length = Math.max(actual.length, expected.length);
  for (let index = 0; index < length; index++) if (actual[index] !== expected[index]) return index;
  return -1;
}
