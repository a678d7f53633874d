import { join } from '../containers/stream-support.mjs';
import { descriptorList, pesPacket, u16, withCrc } from './ts-builder.mjs';

const PACK_HEADER = '\0\0\x01\xba\x44\0\x04\0\x04\x01\x01\x89\xc3\xf8';
export const END_CODE = '\0\0\x01\xb9';

/** An MPEG-2 pack with one PES packet. */
export const pack = (unit) => join(PACK_HEADER, pesPacket(unit));

/** A pack with a map of `{ type, streamId, language, descriptors }`. */
export function streamMap(streams) {
  const entries = join(...streams.map((stream) => join([stream.type, stream.streamId], descriptorList(stream))));
  const body = join([0xe0, 0xff, 0, 0], u16(entries.length), entries);
  return join(PACK_HEADER, withCrc(join('\0\0\x01\xbc', u16(body.length + 4), body)));
}

/** Cuts timed frames into packets without regard to their ends, as a DVD does. `substreamId` puts them in private stream 1. */
export function sliceFrames(frames, { payloadBytes = 2000, streamId = 0xc0, substreamId, format = [] } = {}) {
  const all = join(...frames.map(({ bytes }) => bytes));
  let end = 0;
  const starts = frames.map(({ bytes, seconds }) => {
    end += bytes.length;
    return { offset: end - bytes.length, seconds };
  });
  return Array.from({ length: Math.ceil(all.length / payloadBytes) }, (_, index) => {
    const offset = index * payloadBytes;
    const own = starts.filter((start) => start.offset >= offset && start.offset < offset + payloadBytes);
    const pointer = own.length > 0 ? own[0].offset - offset + 1 + format.length : 0;
    const prefix = substreamId ? [substreamId, own.length, ...u16(pointer), ...format] : [];
    const bytes = join(prefix, all.subarray(offset, offset + payloadBytes));
    return { bytes, seconds: own[0]?.seconds, streamId: substreamId ? 0xbd : streamId };
  });
}
