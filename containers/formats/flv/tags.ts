import { bigEndianAt, hasText } from '../../../codec-core/bytes.js';
import type { Element, ElementSyntax } from '../../shared/interleaved/element-walker.js';

export const TagType = { audio: 8, video: 9, script: 18, fileHeader: -1 } as const;

const TAG_HEADER_BYTES = 11;
/** Each tag is followed by its own size. */
export const TRAILER_BYTES = 4;
const FILE_HEADER_BYTES = 9;
/** No writer makes the file's header longer than it has to be; this leaves room for one that does. */
const MAX_FILE_HEADER_BYTES = 1024;
const FILTER_FLAG = 0x20;

export interface Tag extends Element {
  readonly type: number;
  readonly seconds: number;
  readonly isEncrypted: boolean;
}

const isFileHeader = (bytes: Uint8Array, at: number): boolean => bytes[at] === 0x46 && hasText(bytes, at, 'FLV\x01');

function isTagHeader(bytes: Uint8Array, at: number): boolean {
  const type = bytes[at] & ~FILTER_FLAG;
  const isKnown = type === TagType.audio || type === TagType.video || type === TagType.script;
  // The stream's ID is meant to be 0, but recorders of RTMP may leave the connection's own, which is small.
  return isKnown && bytes[at + 8] === 0 && bytes[at + 9] === 0;
}

/** The file's header counts as a tag, since joined files have one in their midst. Its flags are not to be trusted. */
export class TagSyntax implements ElementSyntax<Tag> {
  readonly name = 'FLV';
  readonly headerBytes = TAG_HEADER_BYTES;
  readonly hasWeakHeaders = true;

  constructor(readonly statedEnd = 0) {}

  parse(bytes: Uint8Array, index: number, byteOffset: number): Tag | undefined {
    if (index + TAG_HEADER_BYTES > bytes.length) return undefined;
    if (isFileHeader(bytes, index)) {
      const statedBytes = bigEndianAt(bytes, index + 5, 4);
      const isCredible = statedBytes >= FILE_HEADER_BYTES && statedBytes <= MAX_FILE_HEADER_BYTES;
      const bodyOffset = byteOffset + (isCredible ? statedBytes : FILE_HEADER_BYTES);
      const extent = { byteOffset, bodyOffset, byteCount: 0, end: bodyOffset + TRAILER_BYTES };
      return { ...extent, isWanted: false, type: TagType.fileHeader, seconds: 0, isEncrypted: false };
    }
    if (!isTagHeader(bytes, index)) return undefined;
    const type = bytes[index] & ~FILTER_FLAG;
    const byteCount = bigEndianAt(bytes, index + 1, 3);
    const bodyOffset = byteOffset + TAG_HEADER_BYTES;
    return {
      byteOffset,
      bodyOffset,
      byteCount,
      end: bodyOffset + byteCount + TRAILER_BYTES,
      isWanted: type === TagType.audio,
      type,
      seconds: ((bytes[index + 7] << 24) | bigEndianAt(bytes, index + 4, 3)) / 1000,
      isEncrypted: type !== bytes[index],
    };
  }

  mayResumeAt(bytes: Uint8Array, index: number): boolean {
    return isTagHeader(bytes, index) || isFileHeader(bytes, index);
  }

  showsEnd({ type, byteCount }: Tag, after: Uint8Array): boolean {
    const trailer = after.length >= TRAILER_BYTES ? bigEndianAt(after, 0, 4) : undefined;
    if (type === TagType.fileHeader) return trailer === 0;
    // Some writers leave the tag's header out of the count.
    return byteCount > 0 && (trailer === byteCount + TAG_HEADER_BYTES || trailer === byteCount);
  }

  mayHoldAudio(): boolean {
    return true;
  }
}
