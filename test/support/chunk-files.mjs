// Writes WAV, AIFF and CAF files field by field, for the forms that no encoder at hand makes.

const integer = (littleEndian, byteCount) => (value) => {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  const field = bytes.subarray(8 - byteCount);
  return littleEndian ? field.reverse() : field;
};

export const le = { u16: integer(true, 2), u32: integer(true, 4), u64: integer(true, 8) };
export const be = { u16: integer(false, 2), u32: integer(false, 4), u64: integer(false, 8) };

/** Joins text, bytes and lists of them. */
export const bytesOf = (...parts) =>
  Buffer.concat(parts.flat(Infinity).map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : part)));

function iffChunk(order) {
  return (id, body, { size, pad = true } = {}) => {
    const bytes = bytesOf(body);
    return bytesOf(id, order.u32(size ?? bytes.length), bytes, Buffer.alloc(pad ? bytes.length % 2 : 0));
  };
}

export const wavChunk = iffChunk(le);
export const aiffChunk = iffChunk(be);
export const cafChunk = (id, body, size = bytesOf(body).length) => bytesOf(id, be.u64(size), body);

export const wavFile = (chunks, size) => wavChunk('RIFF', ['WAVE', chunks], { size, pad: false });
export const aiffFile = (chunks, type = 'AIFF') => aiffChunk('FORM', [type, chunks]);
export const cafFile = (chunks) => bytesOf('caff', be.u16(1), be.u16(0), chunks);

/** With a `mask`, it is WAVE_FORMAT_EXTENSIBLE. */
export function wavFormat({
  tag = 1,
  channelCount = 1,
  sampleRate = 8000,
  bits = 16,
  blockAlign,
  mask,
  extra = [],
} = {}) {
  const frameBytes = blockAlign ?? (channelCount * bits) / 8;
  const shape = [
    le.u16(channelCount),
    le.u32(sampleRate),
    le.u32(sampleRate * frameBytes),
    le.u16(frameBytes),
    le.u16(bits),
  ];
  if (mask === undefined) return wavChunk('fmt ', [le.u16(tag), shape, extra]);
  const subformat = [le.u32(tag), Buffer.from('00001000800000aa00389b71', 'hex')];
  return wavChunk('fmt ', [le.u16(0xfffe), shape, le.u16(22), le.u16(bits), le.u32(mask), subformat]);
}

/** For 16-bit samples at 8 kHz. */
export const aiffCommon = (channelCount, frameCount, compression = []) =>
  aiffChunk('COMM', [
    be.u16(channelCount),
    be.u32(frameCount),
    be.u16(16),
    Buffer.from('400bfa00000000000000', 'hex'),
    compression,
  ]);

export function cafDescription({
  sampleRate = 8000,
  code = 'lpcm',
  flags = 0,
  packetBytes,
  packetFrames = 1,
  channelCount,
  bits = 0,
}) {
  const rate = Buffer.alloc(8);
  rate.writeDoubleBE(sampleRate);
  return cafChunk('desc', [rate, code, [flags, packetBytes, packetFrames, channelCount, bits].map(be.u32)]);
}
