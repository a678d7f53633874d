// The MPEG-4 elementary stream descriptor: ISO/IEC 14496-1, 7.2.6.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { damaged } from '../../../codec-core/errors.js';

const Tag = { elementaryStream: 3, decoderConfig: 4, decoderSpecificInfo: 5 } as const;
const StreamFlag = { dependsOnStream: 0x80, hasUrl: 0x40, hasClockStream: 0x20 } as const;

export interface DecoderConfig {
  /** The codec's number with the MP4 registration authority. */
  readonly objectType: number;
  /** Empty if there is none. */
  readonly setup: Uint8Array;
}

/** `fields` are those of an MP4 `esds` box, or a CAF file's AAC cookie. */
export function parseStreamDescriptor(fields: ByteCursor): DecoderConfig {
  const stream = findDescriptor(fields, Tag.elementaryStream);
  if (stream) skipStreamFields(stream);
  const config = stream && findDescriptor(stream, Tag.decoderConfig);
  if (!config) throw damaged('The MPEG-4 stream descriptor names no codec');
  const objectType = config.u8();
  config.skip(12); // The stream's type, its buffer size and two bit rates.
  return { objectType, setup: findDescriptor(config, Tag.decoderSpecificInfo)?.bytes() ?? new Uint8Array() };
}

function skipStreamFields(stream: ByteCursor): void {
  stream.skip(2); // The stream's ID.
  const flags = stream.u8();
  if (flags & StreamFlag.dependsOnStream) stream.skip(2);
  if (flags & StreamFlag.hasUrl) stream.skip(stream.u8());
  if (flags & StreamFlag.hasClockStream) stream.skip(2);
}

function findDescriptor(fields: ByteCursor, wantedTag: number): ByteCursor | undefined {
  while (fields.remainingBytes >= 2) {
    const tag = fields.u8();
    let byteCount = 0;
    for (let index = 0, byte = 0x80; index < 4 && byte & 0x80; index++) {
      byte = fields.u8();
      byteCount = byteCount * 128 + (byte & 0x7f);
    }
    // Some muxers overstate the length of an outer descriptor.
    const body = fields.bytes(Math.min(byteCount, fields.remainingBytes));
    if (tag === wantedTag) return new ByteCursor(body, 'The MPEG-4 stream descriptor');
  }
  return undefined;
}
