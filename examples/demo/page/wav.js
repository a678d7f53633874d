import { decodeStream } from 'decant-audio';

const MAX_DATA_BYTES = 2 ** 32 - 100;
const FORMAT_PCM = 1;
const FORMAT_EXTENSIBLE = 0xfffe;
const SUBFORMAT_PCM = Uint8Array.of(1, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71);

const u16 = (value) => Uint8Array.of(value, value >> 8);
const u32 = (value) => Uint8Array.of(value, value >> 8, value >> 16, value >> 24);

function riffChunk(id, parts) {
  const body = new Blob(parts);
  return new Blob([id, u32(body.size), body, new Uint8Array(body.size % 2)]);
}

function formatChunk({ sampleRate, channelCount, channelLayout }, bits) {
  const frameBytes = (channelCount * bits) / 8;
  const shape = [u16(channelCount), u32(sampleRate), u32(sampleRate * frameBytes), u16(frameBytes), u16(bits)];
  if (channelCount <= 2) return riffChunk('fmt ', [u16(FORMAT_PCM), ...shape]);
  const extension = new Blob([u16(bits), u32(channelLayout), SUBFORMAT_PCM]);
  return riffChunk('fmt ', [u16(FORMAT_EXTENSIBLE), ...shape, u16(extension.size), extension]);
}

/** Decodes the range in `options` to a WAV file, of 16 bits unless the track has more. */
export async function wavOfRange(file, track, options) {
  const { sampleRate, channelCount, bitsPerSample = 16 } = track;
  const bits = Math.min(Math.max(Math.ceil(bitsPerSample / 8) * 8, 16), 32);
  const parts = [];
  let dataBytes = 0;
  for await (const { data } of decodeStream(file, { ...options, sampleRate, channelCount, sampleFormat: `s${bits}` })) {
    dataBytes += data.byteLength;
    if (dataBytes > MAX_DATA_BYTES) throw new Error('A WAV file holds 4 GiB at most; select less');
    parts.push(new Blob([data]));
  }
  return new Blob([riffChunk('RIFF', ['WAVE', formatChunk(track, bits), riffChunk('data', parts)])], {
    type: 'audio/wav',
  });
}

export function download(blob, name) {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
