// The triplets from the end of the header metadata on.
import { bigEndianAt, hasText } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import { type ElementSyntax, ElementWalker } from '../../shared/interleaved/element-walker.js';
import type { StreamElement } from '../../shared/interleaved/scattered-stream.js';
import { d10FrameCount, isD10Number } from './d10.js';
import { ENDLESS_BYTES, LABEL_PREFIX, MAX_TRIPLET_HEADER_BYTES, parseTriplet, type Triplet } from './klv.js';
import { isSoundNumber } from './metadata.js';
import { PARTITION_FIELD_BYTES, type Partition, PartitionType, parsePartition } from './partitions.js';

/** The element types of clip-wrapped BWF, AES3 and A-law. */
const CLIP_TYPES = [0x02, 0x04, 0x09];
/** FFmpeg writes the clip of OP-Atom under the key for frame wrapping. No edit unit has this much sound. */
const MAX_FRAME_WRAPPED_BYTES = 1024 * 1024;
/** Where a system pack has its continuity count. */
const SERIAL_OFFSET = 5;
/** Many more than a content package has. */
const MAX_SURVEYED_TRIPLETS = 4096;

export const isClipNumber = (trackNumber: number): boolean =>
  trackNumber >>> 24 === 0x16 && CLIP_TYPES.includes((trackNumber >> 8) & 0xff);

interface EssenceTriplet extends StreamElement, Triplet {
  readonly partition: Partition | undefined;
}

/** What a walk is after. */
export interface WantedEssence {
  readonly trackNumber: number;
  readonly bodyId: number | undefined;
  readonly blockBytes: number;
  /** Any other sound element may be one of its own with a damaged key. */
  readonly knownNumbers: ReadonlySet<number>;
}

/** It follows the partitions and the content packages of one walk. */
export class EssenceSyntax implements ElementSyntax<EssenceTriplet> {
  readonly name = 'MXF';
  readonly headerBytes = MAX_TRIPLET_HEADER_BYTES + PARTITION_FIELD_BYTES;
  readonly statedEnd: number;
  private metadataBytes = 0;
  /** Repeated metadata, in which keys may be anything, reach this far. */
  private metadataEnd = 0;
  private footerOffset = Infinity;
  private serial: number | undefined;

  constructor(
    private readonly header: Partition,
    private readonly wanted: WantedEssence | undefined,
    private bodyId: number | undefined,
  ) {
    // Only a file that is still being written lacks a footer, and its header cannot point to one.
    this.statedEnd = header.footerOffset > 0 ? header.byteOffset + header.footerOffset + 1 : 0;
  }

  parse(bytes: Uint8Array, index: number, byteOffset: number): EssenceTriplet | undefined {
    const triplet = parseTriplet(bytes, index, byteOffset);
    if (!triplet || (triplet.kind === 'private' && triplet.end > this.metadataEnd)) return undefined;
    const { wanted } = this;
    const { kind, keyEnd, bodyOffset, byteCount, end } = triplet;
    const bodyIndex = index + bodyOffset - byteOffset;
    const isSound = kind === 'essence' && isSoundNumber(keyEnd);
    const isOwnBody = wanted?.bodyId === undefined || wanted.bodyId === this.bodyId;
    const isWanted = kind === 'essence' && keyEnd === wanted?.trackNumber && isOwnBody;
    const isClip = isSound && (isClipNumber(keyEnd) || (this.header.isAtom && byteCount > MAX_FRAME_WRAPPED_BYTES));
    const partition = kind === 'partition' ? parsePartition(triplet, bytes.subarray(bodyIndex)) : undefined;
    const isUnlisted = kind === 'unknown' || (kind === 'essence' && wanted?.knownNumbers.has(keyEnd) === false);
    const isPacked = isWanted && isD10Number(keyEnd);
    return {
      kind,
      keyEnd,
      byteOffset,
      bodyOffset,
      byteCount,
      end,
      ...(isClip && this.mendClip(triplet, hasText(bytes, bodyIndex, LABEL_PREFIX))),
      partition,
      isWanted,
      isClip,
      isUnlisted: isUnlisted && end > this.metadataEnd,
      obstacle: obstacleAt(triplet, partition),
      streamBytes: isPacked ? d10FrameCount(bytes, bodyIndex, byteCount) * wanted.blockBytes : undefined,
      serial: kind === 'systemPack' ? bigEndianAt(bytes, bodyIndex + SERIAL_OFFSET, 2) : this.serial,
    };
  }

  mayResumeAt(bytes: Uint8Array, index: number): boolean {
    return hasText(bytes, index, LABEL_PREFIX);
  }

  showsEnd(_triplet: EssenceTriplet, after: Uint8Array): boolean {
    // OP-Atom has no video that could be taken for sound, and one element may be all of it.
    if (this.header.isAtom) return true;
    return hasText(after, 0, '\x06\x0e') || hasText(after, 2, '\x2b\x34') || hasText(after, 8, '\x0d\x01\x03\x01');
  }

  mayHoldAudio(byteOffset: number): boolean {
    return byteOffset < this.footerOffset;
  }

  note({ kind, byteOffset, partition, serial, isWanted }: EssenceTriplet): void {
    if (kind === 'systemPack') this.serial = serial;
    // It is not to pass for that of the next package, should damage take that one's own.
    if (isWanted) this.serial = undefined;
    if (kind === 'primer') this.metadataEnd = byteOffset + this.metadataBytes;
    if (!partition) return;
    this.bodyId = partition.bodyId;
    this.metadataBytes = partition.metadataBytes;
    if (partition.type === PartitionType.footer) this.footerOffset = byteOffset;
  }

  /** A recorder that was stopped short never came back to state the length of its clip. None reaches past the footer. */
  private mendClip({ byteOffset, bodyOffset, byteCount, end }: Triplet, isFollowed: boolean): Partial<StreamElement> {
    const isUnstated = byteCount === 0 && !isFollowed;
    const footerOffset = this.statedEnd - 1;
    if (footerOffset < bodyOffset)
      return isUnstated ? { byteCount: ENDLESS_BYTES, end: bodyOffset + ENDLESS_BYTES } : {};
    if (!isUnstated && end <= footerOffset) return {};
    return {
      byteCount: footerOffset - bodyOffset,
      end: footerOffset,
      flaw: `The sound at byte ${byteOffset} has a wrong length`,
    };
  }
}

function obstacleAt({ kind, byteOffset }: Triplet, partition: Partition | undefined): string | undefined {
  if (kind === 'encrypted') return `The essence from byte ${byteOffset} on is encrypted`;
  return partition?.type === PartitionType.header
    ? `A second MXF file at byte ${byteOffset} is not decoded`
    : undefined;
}

/** What the essence begins with. */
export interface EssenceSurvey {
  /** The track numbers in the first content package, in order. */
  readonly numbers: readonly number[];
  readonly isEncrypted: boolean;
}

export async function surveyEssence(reader: ByteReader, header: Partition, start: number): Promise<EssenceSurvey> {
  const opening = reader.seekable ? reader : lookAhead(reader, start, LIMITS.headerBytes);
  const walker = new ElementWalker(opening, new EssenceSyntax(header, undefined, header.bodyId), start);
  const numbers: number[] = [];
  for (let count = 0; count < MAX_SURVEYED_TRIPLETS; count++) {
    const triplet = await walker.next();
    if (!triplet) return { numbers, isEncrypted: walker.obstacle?.kind === 'encrypted' };
    if (triplet.kind !== 'essence') continue;
    if (numbers.includes(triplet.keyEnd)) break;
    numbers.push(triplet.keyEnd);
    if (triplet.isClip) break;
  }
  return { numbers, isEncrypted: false };
}
