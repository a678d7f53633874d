import type { Warning } from '../../container.js';
import type { FragmentLocator } from './fragment-locator.js';
import type { FragmentReader } from './fragment-reader.js';
import type { SampleTable } from './sample-table.js';
import type { Bookmark, FragmentMark, Sample } from './samples.js';
import type { TrackSetup } from './track-setup.js';

export interface Fragments {
  readonly start: FragmentMark;
  readonly reader: FragmentReader;
  readonly locator: FragmentLocator;
}

/** Lists all of a track's samples: those of its table, then those of the fragments. */
export class SampleIndex {
  private tableIndex = 0;

  constructor(
    private readonly setup: TrackSetup,
    private readonly table: SampleTable,
    private readonly fragments: Fragments | undefined,
  ) {}

  /** Whether the file has no other track. */
  get isAlone(): boolean {
    return this.setup.movie.trackCount === 1;
  }

  /** Whether the next page can be had without waiting for input. */
  get isAtHand(): boolean {
    return this.tableIndex < this.table.sampleCount || (this.fragments?.reader.isAtHand ?? true);
  }

  /** Whether the fragment of the last page has more. */
  get isInFragment(): boolean {
    return this.fragments?.reader.isInFragment ?? false;
  }

  get ending(): Warning | undefined {
    const { unplacedCount } = this.table;
    if (unplacedCount === 0) return this.fragments?.reader.ending;
    return {
      code: 'TRUNCATED',
      message: `The MP4 sample tables do not say where the last ${unplacedCount} samples are`,
    };
  }

  /** The next samples, of which there may be none as yet; undefined at the end. */
  async page(): Promise<Sample[] | undefined> {
    if (this.tableIndex >= this.table.sampleCount) return this.fragments?.reader.page();
    const { samples, nextIndex } = await this.table.page(this.tableIndex);
    this.tableIndex = nextIndex;
    return samples;
  }

  resume(bookmark: Bookmark = 0): void {
    const isInTable = typeof bookmark === 'number';
    this.tableIndex = isInTable ? bookmark : this.table.sampleCount;
    this.fragments?.reader.moveTo(isInTable ? this.fragments.start : bookmark);
  }

  async jump(seconds: number, leewaySeconds: number): Promise<boolean> {
    const { setup, table, fragments } = this;
    // Each change of rate rounds the position, so only counting through them finds it.
    if (new Set(setup.entries.map(({ codec }) => codec.description.format.sampleRate)).size > 1) return false;
    const isInTable = !fragments || seconds * setup.timescale < table.endTicks;
    const bookmark = isInTable ? table.indexAt(seconds) : await fragments.locator.locate(seconds, leewaySeconds);
    if (bookmark !== undefined) this.resume(bookmark);
    return bookmark !== undefined;
  }
}
