import { timingOf } from '../../../codec-core/codecs/descriptor.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, PacketReader, Track, Warn } from '../../container.js';
import { bytesAt } from '../../shared/scan.js';
import { StampIndex } from '../../shared/stamps/stamp-index.js';
import { StampedReader } from '../../shared/stamps/stamped-reader.js';
import { startFrom } from '../../shared/time-zero.js';
import { findBox } from './boxes.js';
import { type EditedPlay, EditedReader, placeSpans } from './edited-reader.js';
import { type Edit, frameStepOf, parseEdits, planPlay } from './edits.js';
import type { Fragment } from './fragment.js';
import { FragmentLocator, ignoreDamage } from './fragment-locator.js';
import { describeProtection } from './key-ids.js';
import type { TrackBoxes } from './movie.js';
import { firstSampleIn, type Placement, placeInMovie } from './movie-timeline.js';
import type { ProtectionSystems } from './protection.js';
import { type Fragments, SampleLister } from './sample-lister.js';
import { SampleSource } from './sample-source.js';
import { SampleTable } from './sample-table.js';
import type { Bookmark } from './samples.js';
import { extentOf, framesIn, measureLength } from './track-length.js';
import { checkOpenable, type TrackSetup } from './track-setup.js';

/** Enough for the header of any packet. */
const PACKET_HEADER_BYTES = 16;

/** What the tracks of a file share. */
export interface MovieFile {
  /** The one that reads the headers. */
  readonly reader: ByteReader;
  readonly options: ContainerOptions;
  readonly systems: ProtectionSystems;
  /** Where the boxes after `moov` begin. */
  readonly restOffset: number;
}

/** An audio track, from its boxes to the reader of its packets. */
export class Mp4Track {
  private readonly fragments: Fragments | undefined;
  private readonly index = new StampIndex<Bookmark>();
  private play: EditedPlay | undefined;
  /** Those that trim. */
  private readonly edits: readonly Edit[];

  private constructor(
    private readonly file: MovieFile,
    private readonly setup: TrackSetup,
    readonly table: SampleTable,
    private readonly statedEdits: readonly Edit[],
  ) {
    this.edits = file.options.gapless ? statedEdits : [];
    const start = { setup, byteOffset: file.restOffset, startTicks: table.endTicks };
    this.fragments = setup.movie.sampleDefaults && { locator: new FragmentLocator(start), systems: file.systems };
  }

  static async load(file: MovieFile, statedSetup: TrackSetup, boxes: TrackBoxes): Promise<Mp4Track> {
    let edits: Edit[] = [];
    try {
      edits = parseEdits(findBox(boxes.held, 'elst'));
    } catch (error) {
      if (file.options.gapless) throw error;
      ignoreDamage(error);
    }
    const load = async (setup: TrackSetup): Promise<Mp4Track> =>
      new Mp4Track(file, setup, await SampleTable.open(file.reader, setup, boxes), edits);
    const track = await load(statedSetup);
    const corrected = await track.correctSetup();
    return corrected ? load(corrected) : track;
  }

  /** Whether the track can be played by reading on from the end of `moov`. */
  async playsForward(): Promise<boolean> {
    return this.edits.length <= 1 && this.table.liesAfter(this.file.reader, this.file.restOffset);
  }

  /** The time of the first decoded frame on the media's timeline. Of a pipe, only the file's first fragment can tell it. */
  async findMediaStart(firstFragment: Fragment | undefined): Promise<number | undefined> {
    const { setup, table, fragments } = this;
    const { reader } = this.file;
    const inSeconds = (startTicks: number, durationTicks: number): number =>
      this.firstFrameSeconds(startTicks / setup.timescale, durationTicks / setup.timescale);
    if (table.sampleCount > 0) return inSeconds(0, table.times.startOf(1));
    if (!fragments) return 0;
    if (reader.seekable) {
      const found = await fragments.locator.firstFragment(reader);
      return found && inSeconds(found.startTicks, found.firstSampleTicks);
    }
    const first = firstFragment && firstSampleIn(firstFragment, setup);
    return first && inSeconds(first.startTicks, first.durationTicks);
  }

  placeAt(mediaStartSeconds: number, mediaFrames = Infinity, gapless = true): Placement {
    const { setup } = this;
    const plan = planPlay(setup, this.statedEdits, extentOf(setup, this.table, mediaStartSeconds));
    return placeInMovie(setup, plan, mediaFrames, gapless);
  }

  /** `timeZeroWith` is given the track's own start, which may come to light later than those of the others. */
  async describe(
    firstFragments: readonly Fragment[],
    mediaStartSeconds: number | undefined,
    timeZeroWith: (startSeconds: number) => number,
  ): Promise<Track> {
    const { setup, table, edits, fragments } = this;
    const { description, fixedFrames, keepsLength } = setup.entries[0].codec;
    const { gapless } = this.file.options;
    const { startSeconds, endSeconds, isExact } = await measureLength(setup, table, this.file.reader, fragments, edits);
    const extent = extentOf(setup, table, startSeconds);
    const plan = planPlay(setup, edits, extent);
    const statedFrames = endSeconds === undefined ? Infinity : framesIn(setup, endSeconds - startSeconds);
    const wholeFrames = fixedFrames ? Math.ceil(statedFrames / fixedFrames) * fixedFrames : statedFrames;
    const mediaFrames = Math.min(statedFrames + plan.overrunFrames, wholeFrames);
    const frameCount = gapless ? placeSpans(plan, mediaFrames).frameCount : wholeFrames;
    const isKnown = Number.isFinite(frameCount);
    const protection = describeProtection(setup, firstFragments);
    const editSeconds = (edits[0]?.mediaTicks ?? 0) / setup.timescale;
    const firstStampSeconds = startSeconds + (gapless ? plan.spans[0].start / this.sampleRate : 0) - editSeconds;
    const readStartSeconds = (): number | undefined =>
      this.index.first && this.firstFrameSeconds(this.index.first.time, this.index.first.duration);
    const startOf = (seconds: number): number =>
      this.placeAt(seconds, mediaFrames, gapless).startSeconds - timeZeroWith(this.placeAt(seconds).startSeconds);
    return {
      description,
      ...(isKnown && { frameCount }),
      frameCountIsExact: isKnown && isExact && (gapless || fixedFrames !== undefined || keepsLength === true),
      gapless: plan.isGapless,
      ...(setup.language && { language: setup.language }),
      title: setup.title,
      isDefault: setup.isEnabled,
      ...startFrom(mediaStartSeconds, readStartSeconds, startOf),
      pauses: this.placeAt(mediaStartSeconds ?? 0, mediaFrames, gapless).pauses,
      ...(protection && { protection }),
      ...(fragments && this.file.reader.seekable && { firstStampSeconds }),
      open: (reader, warn) => {
        checkOpenable(setup);
        table.checkReadable();
        return this.openReader(reader, warn, mediaFrames);
      },
    };
  }

  private get sampleRate(): number {
    return this.setup.entries[0].codec.description.format.sampleRate;
  }

  /** The first Vorbis packet decodes to nothing, whatever duration it is given. */
  private firstFrameSeconds(time: number, duration = 0): number {
    return time + (this.setup.entries[0].codec.lappedFrames ? duration : 0);
  }

  private openSource(reader: ByteReader): SampleSource {
    return new SampleSource(reader, new SampleLister(reader, this.setup, this.table, this.fragments));
  }

  private openReader(reader: ByteReader, warn: Warn, mediaFrames: number): PacketReader {
    const { setup, table, fragments, index, sampleRate } = this;
    const { options } = this.file;
    const source = this.openSource(reader);
    const namesEveryFrame = setup.timescale % sampleRate === 0 || (!fragments && table.times.isRegular);
    const timing = {
      tickSeconds: namesEveryFrame ? 0 : 1 / setup.timescale,
      isFreeOfJitter: !fragments && table.times.isRegular,
      primingFrames: 0,
      lastDurationTrims: options.gapless,
      frameStep: frameStepOf(setup),
    };
    if (!options.gapless) return new StampedReader(source, timing, index, warn);
    const media = new StampedReader(source, timing, index, (warning) => warn(edited.retime(warning)));
    const edited: EditedReader = new EditedReader(media, sampleRate, reader.seekable, async () => {
      if (this.play) return this.play;
      const first = await source.peek();
      const startSeconds = first ? this.firstFrameSeconds(first.time, first.duration) : 0;
      const plan = planPlay(setup, this.edits, extentOf(setup, table, startSeconds));
      this.play = { ...plan, spans: placeSpans(plan, mediaFrames).spans };
      return this.play;
    });
    return edited;
  }

  /** Where the first packet says more than its sample entry: that of MPEG audio tells neither layer nor channels. */
  private async correctSetup(): Promise<TrackSetup | undefined> {
    const { reader } = this.file;
    const [entry, ...others] = this.setup.entries;
    const { describePacket } = entry.codec.description.descriptor;
    if (!describePacket || entry.protection || !reader.seekable) return undefined;
    const { byteOffset = -1 } = (await this.openSource(reader).peek()) ?? {};
    if (!Number.isSafeInteger(byteOffset) || byteOffset < 0) return undefined;
    const description = describePacket(await bytesAt(reader, byteOffset, PACKET_HEADER_BYTES));
    return description && { ...this.setup, entries: [{ codec: { description, ...timingOf(description) } }, ...others] };
  }
}
