import { DecantError } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Landmark, type LandmarkFinder, LandmarkSearch } from '../../shared/landmarks.js';
import { type Box, readBoxHeader } from './boxes.js';
import { durationsOf, readFragment, spanOf, trackFragmentsOf } from './fragment.js';
import { readRandomAccessBox, searchRandomAccess, searchSegmentIndex } from './fragment-indexes.js';
import { scanForFragment } from './fragment-reader.js';
import type { FragmentMark } from './samples.js';

/** Each hop can cost a request, so beyond this many a search is cheaper. */
const FEW_FRAGMENTS = 8;

/** A fragment that holds samples of the track. */
export interface FoundFragment extends FragmentMark {
  readonly endTicks: number;
  readonly firstSampleTicks: number;
  /** The different durations that its samples have, but for the last. */
  readonly durations: readonly number[];
  /** Whether it says when it starts. If not, times are known only by adding up every fragment. */
  readonly isStamped: boolean;
}

interface Hop {
  readonly found: FoundFragment | undefined;
  /** Why it stopped. `broken` is for damage, a new `moov` box, or time that runs backwards. */
  readonly outcome: 'arrived' | 'ended' | 'too-far' | 'broken';
}

/**
 * Finds a track's fragments by time in a seekable file: by its indexes, by hopping from box to box, or by probing. All
 * readers of the track share one.
 */
export class FragmentLocator {
  private randomAccess: { readonly tfra: Box | undefined } | undefined;
  private search: LandmarkSearch | undefined;
  private first: Hop | undefined;

  constructor(readonly start: FragmentMark) {}

  async firstFragment(reader: ByteReader): Promise<FoundFragment | undefined> {
    this.first ??= await this.hop(reader, this.start.byteOffset, -Infinity, 0, false);
    return this.first.found;
  }

  /** The last fragment that starts by `seconds`, or else the first. Undefined if the times cannot be searched. */
  async locate(reader: ByteReader, seconds: number, leewaySeconds: number): Promise<FoundFragment | undefined> {
    const first = await this.firstFragment(reader);
    if (!first) return undefined;
    let hop = await this.hopByIndexes(reader, first, seconds);
    if (hop.outcome === 'too-far') {
      const landmark = first.isStamped ? await this.probe(reader, first, seconds, leewaySeconds) : first;
      if (!landmark) return undefined;
      hop = await this.hop(reader, landmark.byteOffset, seconds - leewaySeconds, Infinity, false);
    }
    return hop.outcome === 'broken' ? undefined : hop.found;
  }

  /** When the last fragment ends. If that cannot be found cheaply, it is estimated from the size of the file. */
  async measureEnd(reader: ByteReader): Promise<{ ticks: number; last: FoundFragment; isExact: boolean } | undefined> {
    const first = await this.firstFragment(reader);
    const { found, outcome } = first ? await this.hopByIndexes(reader, first, Infinity) : {};
    if (!first || !found) return undefined;
    if (outcome === 'ended' || found.byteOffset <= first.byteOffset) {
      return { ticks: found.endTicks, last: found, isExact: outcome === 'ended' };
    }
    const share = (found.byteOffset - first.byteOffset) / ((reader.size ?? 0) - first.byteOffset);
    const ticks = first.startTicks + (found.startTicks - first.startTicks) / share;
    return { ticks, last: found, isExact: false };
  }

  private async hopByIndexes(reader: ByteReader, first: FoundFragment, seconds: number): Promise<Hop> {
    const { setup, byteOffset } = this.start;
    if (!first.isStamped) return this.hop(reader, byteOffset, seconds, FEW_FRAGMENTS, false);
    this.randomAccess ??= { tfra: await readRandomAccessBox(reader, setup.id).catch(ignoreDamage) };
    const { tfra } = this.randomAccess;
    const listed = tfra && searchRandomAccess(tfra, seconds * setup.timescale);
    const hop = await this.hop(reader, listed ?? byteOffset, seconds, FEW_FRAGMENTS, true);
    // An index that leads nowhere was written for another version of the file.
    return hop.found ? hop : this.hop(reader, byteOffset, seconds, FEW_FRAGMENTS, false);
  }

  /** Goes from box to box until a fragment starts after `seconds`, or `maxFragments` have been passed. */
  private async hop(
    reader: ByteReader,
    firstOffset: number,
    seconds: number,
    maxFragments: number,
    usesSidx: boolean,
  ): Promise<Hop> {
    const { start } = this;
    const { setup } = start;
    const { size = 0 } = reader;
    let found: FoundFragment | undefined;
    let passedCount = 0;
    try {
      for (let byteOffset = firstOffset; byteOffset < size; ) {
        const header = await readBoxHeader(reader, byteOffset);
        if (!header || header.type === 'moov') return { found, outcome: 'broken' };
        if (header.end > size && Number.isFinite(header.end)) return { found, outcome: 'arrived' };
        byteOffset =
          usesSidx && header.type === 'sidx' ? await searchSegmentIndex(reader, header, seconds) : header.end;
        const fragment = header.type === 'moof' ? await readFragment(reader, header) : undefined;
        const parts = fragment ? trackFragmentsOf(fragment, setup) : [];
        if (parts.length === 0) continue;
        const span = spanOf(parts, found?.endTicks ?? start.startTicks);
        if (found && span.start < found.startTicks) return { found, outcome: 'broken' };
        if (found && span.start > seconds * setup.timescale) return { found, outcome: 'arrived' };
        const isStamped = parts[0].startTicks !== undefined;
        const [run] = parts[0].runs;
        const firstSampleTicks = run.sampleCount > 0 ? run.ticksOf(0) : 0;
        found = {
          setup,
          byteOffset: header.start,
          startTicks: span.start,
          endTicks: span.end,
          firstSampleTicks,
          durations: durationsOf(parts),
          isStamped,
        };
        if (++passedCount > maxFragments) return { found, outcome: 'too-far' };
      }
      return { found, outcome: 'ended' };
    } catch (error) {
      ignoreDamage(error);
      return { found, outcome: 'broken' };
    }
  }

  private probe(
    reader: ByteReader,
    first: FoundFragment,
    seconds: number,
    leewaySeconds: number,
  ): Promise<Landmark | undefined> {
    const landmarkOf = ({ byteOffset, startTicks, setup }: FoundFragment): Landmark => ({
      byteOffset,
      time: startTicks / setup.timescale,
    });
    this.search ??= new LandmarkSearch(landmarkOf(first), reader.size ?? 0);
    const find: LandmarkFinder = async (start, end) => {
      const byteOffset = await scanForFragment(reader, start, end);
      const { found } = byteOffset === undefined ? {} : await this.hop(reader, byteOffset, -Infinity, 0, false);
      return found?.isStamped && found.byteOffset < end ? landmarkOf(found) : undefined;
    };
    return this.search.beforeStamp(seconds, find, leewaySeconds);
  }
}

/** Damage only makes a search fail. It is reported if the samples there are read. */
export function ignoreDamage(error: unknown): undefined {
  if (error instanceof DecantError && error.code === 'INPUT_DATA_ERROR') return undefined;
  throw error;
}
