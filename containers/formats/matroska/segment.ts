// Reads what stands before a file's clusters, and what its SeekHead says stands after them.
import { copyOf } from '../../../codec-core/bytes.js';
import { DecantError, damaged, printable } from '../../../codec-core/errors.js';
import { checkLimit, type LimitName } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt, scanFor } from '../../shared/scan.js';
import { MAX_HEADER_BYTES, MAX_ID_BYTES, Master, parseElementHeader, unsignedOf } from './ebml.js';
import { Id, TOP_LEVEL_IDS } from './ids.js';
import { SECONDS_PER_NANOSECOND } from './tracks.js';

const HEADER_READ_BYTES = 1024;
const DEFAULT_TICK_NANOSECONDS = 1_000_000;

/** An element in the input. `end` is infinite if its size is unknown. */
export interface Element {
  readonly id: number;
  readonly start: number;
  readonly bodyStart: number;
  readonly end: number;
}

export interface Segment {
  readonly docType: string;
  /** What positions in the SeekHead and the Cues count from. */
  readonly bodyStart: number;
  readonly end: number;
  readonly info: Master;
  readonly tracks: Master;
  readonly cuesOffset: number | undefined;
  /** Where the first cluster is, or where the input ends if it has none. */
  readonly clustersOffset: number;
}

export function tickSecondsOf(info: Master): number {
  return (info.unsigned(Id.timestampScale) || DEFAULT_TICK_NANOSECONDS) * SECONDS_PER_NANOSECOND;
}

/** Undefined at the end of the input, and where no element can begin. */
export async function readElement(reader: ByteReader, start: number): Promise<Element | undefined> {
  if (!(start < (reader.size ?? 2 ** 53))) return undefined;
  for (let minBytes = 2; minBytes <= MAX_HEADER_BYTES; ) {
    const bytes = await bytesAt(reader, start, minBytes, HEADER_READ_BYTES);
    const header = parseElementHeader(bytes);
    if (header === 'invalid' || bytes.length < minBytes) break;
    if (header !== 'short') {
      const bodyStart = start + header.headerBytes;
      return { id: header.id, start, bodyStart, end: bodyStart + header.bodyBytes };
    }
    minBytes = bytes.length + 1;
  }
  return undefined;
}

/** As much of the element as the input has. */
export async function readMaster(
  reader: ByteReader,
  element: Element,
  limit: LimitName = 'headerBytes',
): Promise<Master> {
  const byteCount = Math.min(element.end, reader.size ?? Infinity) - element.bodyStart;
  checkLimit(limit, byteCount, 'The size of a Matroska header');
  return new Master(copyOf((await bytesAt(reader, element.bodyStart, byteCount)).subarray(0, byteCount)));
}

export async function readSegment(reader: ByteReader): Promise<Segment> {
  const head = await readElement(reader, reader.position);
  if (!head) throw damaged('The Matroska file is cut short in its header');
  const docType = (await readMaster(reader, head)).text(Id.docType) ?? 'matroska';
  if (docType !== 'matroska' && docType !== 'webm') {
    throw new DecantError(
      'UNSUPPORTED_FORMAT',
      `The input is an EBML document of the unknown type ${printable(docType)}`,
    );
  }
  let segment = await readElement(reader, head.end);
  while (segment && segment.id !== Id.segment) segment = await readElement(reader, segment.end);
  if (!segment) throw damaged('The Matroska file has no segment');

  const parts = new SegmentParts(reader, segment.bodyStart);
  const clustersOffset = await parts.readUpToClusters();
  await parts.readListed();
  const { info = new Master(), tracks, offsets } = parts;
  if (!tracks) throw damaged('The Matroska file does not describe its tracks');
  const { bodyStart } = segment;
  // A recorder that was cut off may have left its placeholder of 0.
  const end = segment.end > clustersOffset ? segment.end : Infinity;
  return { docType, bodyStart, end, info, tracks, cuesOffset: offsets.get(Id.cues), clustersOffset };
}

class SegmentParts {
  info: Master | undefined;
  tracks: Master | undefined;
  /** Where elements are said to be, by their ID. */
  readonly offsets = new Map<number, number>();

  constructor(
    private readonly reader: ByteReader,
    private readonly bodyStart: number,
  ) {}

  /** Returns the offset of the first cluster. */
  async readUpToClusters(): Promise<number> {
    const { reader } = this;
    for (let start = this.bodyStart; ; ) {
      const element = await readElement(reader, start);
      if (element?.id === Id.cluster) return start;
      if (element && Number.isFinite(element.end) && (TOP_LEVEL_IDS.has(element.id) || element.id === Id.void)) {
        await this.take(element);
        start = element.end;
        continue;
      }
      const next = await scanForTopLevel(reader, start + 1);
      if (next === undefined) return Math.max(start, reader.seekable ? 0 : reader.position);
      start = next;
    }
  }

  /** Editors move a header that has grown to the end of the file, and list it in a second SeekHead there. */
  async readListed(): Promise<void> {
    const { reader, offsets } = this;
    const lacksHeader = !this.tracks || (!this.info && offsets.has(Id.info));
    if (lacksHeader && offsets.size > 0 && !reader.seekable) await reader.makeSeekable();
    if (!reader.seekable) return;
    for (const id of [Id.seekHead, Id.info, Id.tracks]) {
      const isHeld =
        id === Id.seekHead ? !lacksHeader && offsets.has(Id.cues) : id === Id.info ? this.info : this.tracks;
      const element = isHeld ? undefined : await readElement(reader, offsets.get(id) ?? Infinity);
      if (element?.id === id) await this.take(element);
    }
  }

  private async take(element: Element): Promise<void> {
    const { reader } = this;
    if (element.id === Id.info) this.info ??= await readMaster(reader, element);
    if (element.id === Id.tracks) this.tracks ??= await readMaster(reader, element);
    if (element.id === Id.cues) this.offsets.set(Id.cues, element.start);
    if (element.id !== Id.seekHead) return;
    for (const seek of (await readMaster(reader, element)).masters(Id.seek)) {
      const [id, position] = [seek.unsigned(Id.seekId), seek.unsigned(Id.seekPosition)];
      if (id && TOP_LEVEL_IDS.has(id) && position !== undefined) this.offsets.set(id, this.bodyStart + position);
    }
  }
}

function scanForTopLevel(reader: ByteReader, start: number): Promise<number | undefined> {
  const matches = (bytes: Uint8Array, index: number): boolean =>
    bytes[index] >> 4 === 1 && TOP_LEVEL_IDS.has(unsignedOf(bytes.subarray(index, index + MAX_ID_BYTES)));
  return scanFor(reader, { start, end: Infinity }, { matchBytes: MAX_ID_BYTES, matches });
}
