// Builds the FLV files that FFmpeg cannot write, as the parts of sparse-file.mjs.
import { bigEndian, sizeOf, text } from './sparse-file.mjs';

export const flvHeader = (flags = 5) => [text('FLV\x01'), Buffer.of(flags), bigEndian(9, 4), 4];

export function tag(type, ms, body) {
  const size = sizeOf([body]);
  const stamp = [bigEndian(ms % 2 ** 24, 3), Buffer.of(ms / 2 ** 24)];
  return [Buffer.of(type), bigEndian(size, 3), stamp, 3, body, bigEndian(size + 11, 4)];
}

/** How a codec's setup and packets are wrapped. */
export const legacyAac = (isSetup, data) => [Buffer.of(0xaf, isSetup ? 0 : 1), data];
export const legacy = (firstByte) => (_isSetup, data) => [Buffer.of(firstByte), data];
export const enhanced = (fourCc) => (isSetup, data) => [Buffer.of(isSetup ? 0x90 : 0x91), text(fourCc), data];

/** `tracks` holds `[id, fourCc, data]` for each track in the tag. */
export function multitrack(isSetup, tracks) {
  const parts = tracks.map(([id, fourCc, data]) => [text(fourCc), Buffer.of(id), bigEndian(data.length, 3), data]);
  return [Buffer.of(0x95, isSetup ? 0x20 : 0x21), parts];
}

/** The tags for `{ packets, format }`, each packet followed by `video` if that is given. */
export function audioTags({ packets, format }, wrap, { startMs = 0, video } = {}) {
  let position = 0;
  const tags = packets.map(({ data, frameCount }) => {
    const ms = startMs + Math.round((position * 1000) / format.sampleRate);
    position += frameCount;
    return [tag(8, ms, wrap(false, data)), video ? tag(9, ms, video) : []];
  });
  return format.codecConfig ? [tag(8, startMs, wrap(true, format.codecConfig)), ...tags] : tags;
}
