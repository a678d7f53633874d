import type { ByteReader } from '../byte-reader.js';
import type { Timestamp } from './stream-clock.js';

/** What a container around the stream knows. Each list rises by offset, and has an entry before its bytes are read. */
export interface Carrier {
  /** The offsets before which bytes were lost. */
  readonly breaks: number[];
  readonly timestamps: Timestamp[];
  /** It ended in the middle of one of its own packets. */
  readonly isCut: boolean;
}

/** The bytes of one audio stream: a file's own, or those gathered from a transport stream. */
export interface FrameSource {
  readonly seekable: boolean;
  /** The reader of the scan takes entries off its lists. */
  readonly carrier?: Carrier;
  /** Replaces any earlier reader. After the first call, only offsets that have been read are asked for. */
  readerAt(byteOffset: number): ByteReader;
}
