import type { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import type { FragmentLocator } from './fragment-locator.js';
import { FragmentReader } from './fragment-reader.js';
import type { ProtectionSystems } from './protection.js';
import type { SampleTable } from './sample-table.js';
import type { Bookmark, Sample } from './samples.js';
import type { TrackSetup } from './track-setup.js';

/** What all readers of a track share of its fragments. */
export interface Fragments {
  readonly locator: FragmentLocator;
  readonly systems: ProtectionSystems;
}

/** Lists all of a track's samples for one reader: those of its table, then those of the fragments. */
export class SampleLister {
  private tableIndex = 0;
  private readonly fragmentReader: FragmentReader | undefined;

  constructor(
    private readonly reader: ByteReader,
    private readonly setup: TrackSetup,
    private readonly table: SampleTable,
    private readonly fragments: Fragments | undefined,
  ) {
    this.fragmentReader = fragments && new FragmentReader(reader, fragments.locator.start, fragments.systems);
  }

  /** Whether the file has no other track. */
  get isAlone(): boolean {
    return this.setup.movie.trackCount === 1;
  }

  /** Whether the next page can be had without waiting for input. */
  get isAtHand(): boolean {
    return this.tableIndex < this.table.sampleCount || (this.fragmentReader?.isAtHand ?? true);
  }

  /** Whether the fragment of the last page has more. */
  get isInFragment(): boolean {
    return this.fragmentReader?.isInFragment ?? false;
  }

  get ending(): Warning | undefined {
    const { unplacedCount } = this.table;
    if (unplacedCount === 0) return this.fragmentReader?.ending;
    return {
      code: 'TRUNCATED',
      message: `The MP4 sample tables do not say where the last ${unplacedCount} samples are`,
    };
  }

  /** The next samples, of which there may be none as yet; undefined at the end. */
  async page(): Promise<Sample[] | undefined> {
    if (this.tableIndex >= this.table.sampleCount) return this.fragmentReader?.page();
    const { samples, nextIndex } = await this.table.page(this.reader, this.tableIndex);
    this.tableIndex = nextIndex;
    return samples;
  }

  resume(bookmark: Bookmark = 0): void {
    const isInTable = typeof bookmark === 'number';
    this.tableIndex = isInTable ? bookmark : this.table.sampleCount;
    if (this.fragments) this.fragmentReader?.moveTo(isInTable ? this.fragments.locator.start : bookmark);
  }

  async jump(seconds: number, leewaySeconds: number): Promise<boolean> {
    const { setup, table, fragments } = this;
    // Each change of rate rounds the position, so only counting through them finds it.
    if (new Set(setup.entries.map(({ codec }) => codec.description.format.sampleRate)).size > 1) return false;
    const isInTable = !fragments || seconds * setup.timescale < table.endTicks;
    const bookmark = isInTable
      ? table.indexAt(seconds)
      : await fragments.locator.locate(this.reader, seconds, leewaySeconds);
    if (bookmark !== undefined) this.resume(bookmark);
    return bookmark !== undefined;
  }
}
