import { hasText } from '../../../codec-core/bytes.js';
import { DecantError } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import { bytesAt, scanFor } from '../../shared/scan.js';
import { BOX_HEADER_BYTES, type BoxHeader, isPlausibleBox, parseBoxHeader, readBoxHeader } from './boxes.js';
import { readFragment, sequenceNumberOf, spanOf, trackFragmentsOf } from './fragment.js';
import { FragmentSamples } from './fragment-samples.js';
import { readMovie } from './movie.js';
import type { ProtectionSystems } from './protection.js';
import type { FragmentMark, Sample } from './samples.js';
import { checkOpenable, parseTrackSetup } from './track-setup.js';

/** From its type on, a fragment begins with these bytes: `mfhd` is its first box, and has a fixed size. */
const FRAGMENT_SIGNATURE = 'moof\0\0\0\x10mfhd';

/** The start of the first `moof` box in a range of bytes. */
export async function scanForFragment(reader: ByteReader, start: number, end: number): Promise<number | undefined> {
  // The scan stops at the box's first byte, so that an unseekable input can read it from there. No fragment's header
  // is so large that this byte is not 0.
  const signature = {
    firstByte: 0,
    matchBytes: 4 + FRAGMENT_SIGNATURE.length,
    matches: (bytes: Uint8Array, index: number) => hasText(bytes, index + 4, FRAGMENT_SIGNATURE),
  };
  return scanFor(reader, { start, end }, signature);
}

/** Walks the boxes after `moov`, and lists one track's samples in the fragments among them. */
export class FragmentReader {
  ending: Warning | undefined;
  /** The next box to look at. */
  private next: FragmentMark;
  /** What is left of the current fragment, last first. */
  private parts: FragmentSamples[] = [];
  private sequenceNumber: number | undefined;
  /** These go on the next sample. */
  private bookmark: FragmentMark | undefined;
  private damage: string | undefined;
  private followsLoss = false;

  constructor(
    private readonly reader: ByteReader,
    first: FragmentMark,
    private readonly systems: ProtectionSystems,
  ) {
    this.next = first;
  }

  get isInFragment(): boolean {
    return this.parts.length > 0;
  }

  /** Whether the next page can be had without waiting for input. */
  get isAtHand(): boolean {
    if (this.isInFragment) return true;
    const { position, buffered } = this.reader;
    let start = this.next.byteOffset - position;
    for (let hasFragment = false; start >= 0; ) {
      const header = parseBoxHeader(buffered.subarray(start), start);
      if (!header || header.end > buffered.length) break;
      if (hasFragment) return true;
      hasFragment = header.type === 'moof';
      start = header.end;
    }
    return false;
  }

  moveTo(mark: FragmentMark): void {
    this.next = mark;
    this.parts = [];
    this.sequenceNumber = undefined;
    this.damage = undefined;
    this.ending = undefined;
  }

  /** The next samples, of which there may be none as yet; undefined at the end. */
  async page(): Promise<Sample[] | undefined> {
    if (this.parts.length === 0 && !(await this.readBoxesUpToFragment())) {
      if (this.damage) this.ending ??= { code: 'DAMAGED_CONTAINER', message: this.damage };
      return undefined;
    }
    const part = this.parts.at(-1);
    if (!part) return [];
    const samples = await part.page().catch((error: unknown) => this.abandonFragment(error));
    if (part.isDone) this.parts.pop();
    if (samples.length > 0) {
      samples[0].bookmark = this.bookmark;
      samples[0].damage = this.damage;
      if (this.followsLoss) samples[0].followsLoss = true;
      this.followsLoss = false;
      this.bookmark = undefined;
      this.damage = undefined;
    }
    return samples;
  }

  private async readBoxesUpToFragment(): Promise<boolean> {
    for (let header = await this.nextBox(); header; header = await this.nextBox()) {
      const mark = { ...this.next, byteOffset: header.start };
      this.next = { ...mark, byteOffset: header.end };
      if (header.type === 'moov') await this.followMovie(header);
      if (header.type !== 'moof') continue;
      await this.enterFragment(header, mark).catch((error: unknown) => this.abandonFragment(error));
      return true;
    }
    return false;
  }

  private async nextBox(): Promise<BoxHeader | undefined> {
    const { reader } = this;
    const { byteOffset } = this.next;
    if (byteOffset >= (reader.size ?? Infinity)) return undefined;
    // The samples of an unseekable input may have led it past boxes that were never seen.
    const isBehind = !reader.seekable && byteOffset < reader.position;
    if (!isBehind) {
      const header = await readBoxHeader(reader, byteOffset);
      if (header && isPlausibleBox(header)) return header;
      const restBytes = (await bytesAt(reader, byteOffset, BOX_HEADER_BYTES)).length;
      if (restBytes > 0 && restBytes < BOX_HEADER_BYTES) this.markTruncated();
      if (restBytes < BOX_HEADER_BYTES) return undefined;
      this.damage ??= `The MP4 file is damaged at byte ${byteOffset}`;
    }
    const start = await scanForFragment(reader, isBehind ? reader.position : byteOffset + 1, Infinity);
    this.next = { ...this.next, byteOffset: start ?? Infinity };
    return start === undefined ? undefined : this.nextBox();
  }

  private async enterFragment(header: BoxHeader, mark: FragmentMark): Promise<void> {
    const { reader } = this;
    const { setup } = mark;
    const fragment = await readFragment(reader, header);
    if (!fragment) return this.markTruncated();
    this.systems.addFrom(fragment.boxes);
    const sequenceNumber = sequenceNumberOf(fragment);
    const isNext = sequenceNumber === (this.sequenceNumber ?? sequenceNumber - 1) + 1;
    this.sequenceNumber = sequenceNumber;
    let ticks = mark.startTicks;
    const parts = trackFragmentsOf(fragment, setup).map((part) => {
      const { start, end } = spanOf([part], ticks);
      this.followsLoss ||= !isNext && start > ticks;
      ticks = end;
      return new FragmentSamples(reader, setup, fragment, part, start);
    });
    // An unseekable input cannot come back for this header once it has read the samples behind it.
    const following = await readBoxHeader(reader, header.end);
    const isData = following?.type === 'mdat' && following.end <= (reader.size ?? Infinity);
    const byteOffset = isData && Number.isFinite(following.end) ? following.end : header.end;
    this.next = { setup, byteOffset, startTicks: ticks };
    this.parts = parts.reverse();
    this.bookmark = mark;
  }

  /** Streams that were joined, or that change their quality, have a new `moov` box before further fragments. */
  private async followMovie(header: BoxHeader): Promise<void> {
    const movie = await readMovie(this.reader, header);
    this.systems.addFrom(movie.psshBoxes);
    const setups = movie.audioTracks.map((boxes) => parseTrackSetup(movie, boxes));
    const setup = setups.find(({ id }) => id === this.next.setup.id) ?? setups[0];
    if (setup && !movie.sampleDefaults)
      this.damage ??= `A file without fragments is joined on at byte ${header.start}, and is not decoded`;
    if (setup) this.next = { ...this.next, setup: checkOpenable(setup) };
  }

  private abandonFragment(error: unknown): Sample[] {
    if (!(error instanceof DecantError) || error.code !== 'INPUT_DATA_ERROR') throw error;
    this.damage ??= error.message;
    this.parts = [];
    return [];
  }

  private markTruncated(): void {
    this.ending = { code: 'TRUNCATED', message: 'The MP4 file is cut short in the header of a fragment' };
  }
}
