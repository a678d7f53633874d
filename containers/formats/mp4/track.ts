import { toHex } from '../../../codec-core/bytes.js';
import { describeMpegAudio, MPEG_HEADER_BYTES, parseMpegHeader } from '../../../codec-core/codecs/mpeg/header.js';
import { printable } from '../../../codec-core/errors.js';
import { MIME } from '../../../codec-core/format.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, PacketReader, Protection, Track } from '../../container.js';
import { bytesAt } from '../../shared/scan.js';
import { BlockReader } from '../../shared/stamps/stamped-reader.js';
import { describeOrRefuse } from '../../shared/stamps/track-codec.js';
import { findBox } from './boxes.js';
import { EditedReader, placeSpans } from './edited-reader.js';
import { type Edit, frameStepOf, parseEdits, planPlay } from './edits.js';
import { type Fragment, trackFragmentsOf } from './fragment.js';
import { FragmentLocator, ignoreDamage } from './fragment-locator.js';
import { FragmentReader } from './fragment-reader.js';
import { parseKeyGroups } from './key-groups.js';
import type { TrackBoxes } from './movie.js';
import type { ProtectionSystems } from './protection.js';
import { type Fragments, SampleIndex } from './sample-index.js';
import { SampleSource } from './sample-source.js';
import { SampleTable } from './sample-table.js';
import { extentOf, framesIn, measureLength } from './track-length.js';
import { checkOpenable, type TrackSetup } from './track-setup.js';

/** What `probe` shows. Where keys rotate, the first fragment names the first of them. */
export function describeProtection(setup: TrackSetup, firstFragment: Fragment | undefined): Protection | undefined {
  const { entries, keyGroups } = setup;
  const protections = entries.flatMap(({ protection }) => protection ?? []);
  if (protections.length === 0) return undefined;
  const settings = [...protections.flatMap(({ defaults }) => defaults ?? []), ...keyGroups.settings];
  try {
    const parts = firstFragment ? trackFragmentsOf(firstFragment, setup) : [];
    for (const { boxes } of parts) for (const group of parseKeyGroups(boxes).settings) settings.push(group);
  } catch (error) {
    ignoreDamage(error);
  }
  const keyIds = [...new Set(settings.flatMap(({ algorithm, keyId }) => (algorithm ? toHex(keyId) : [])))];
  // Where keys rotate, the track's own ID may be a placeholder of zeros.
  const realIds = keyIds.filter((keyId) => !/^0+$/.test(keyId));
  return { scheme: printable(protections[0].scheme), keyIds: realIds.length > 0 ? realIds : keyIds };
}

/** What the tracks of a file share. */
export interface MovieFile {
  readonly reader: ByteReader;
  readonly options: ContainerOptions;
  readonly systems: ProtectionSystems;
  /** Where the boxes after `moov` begin. */
  readonly restOffset: number;
}

/** An audio track, from its boxes to the reader of its packets. */
export class Mp4Track {
  private constructor(
    private readonly file: MovieFile,
    private readonly setup: TrackSetup,
    readonly table: SampleTable,
    private readonly edits: readonly Edit[],
  ) {}

  static async load(file: MovieFile, statedSetup: TrackSetup, boxes: TrackBoxes): Promise<Mp4Track> {
    const edits = file.options.gapless ? parseEdits(findBox(boxes.held, 'elst')) : [];
    const load = async (setup: TrackSetup): Promise<Mp4Track> =>
      new Mp4Track(file, setup, await SampleTable.open(file.reader, setup, boxes), edits);
    const track = await load(statedSetup);
    const corrected = await track.correctMpegSetup();
    return corrected ? load(corrected) : track;
  }

  /** Whether the track can be played by reading on from the end of `moov`. */
  async playsForward(): Promise<boolean> {
    return this.edits.length <= 1 && this.table.liesAfter(this.file.restOffset);
  }

  async describe(firstFragment: Fragment | undefined): Promise<Track> {
    const { setup, table, edits } = this;
    const { description, fixedFrames, keepsLength } = setup.entries[0].codec;
    const { gapless } = this.file.options;
    const fragments = this.openFragments();
    const { startSeconds, endSeconds, isExact } = await measureLength(setup, table, this.file.reader, fragments, edits);
    const extent = extentOf(setup, table, startSeconds);
    const plan = planPlay(setup, edits, extent);
    const statedFrames = endSeconds === undefined ? Infinity : framesIn(setup, endSeconds - startSeconds);
    const wholeFrames = fixedFrames ? Math.ceil(statedFrames / fixedFrames) * fixedFrames : statedFrames;
    const mediaFrames = Math.min(statedFrames + plan.overrunFrames, wholeFrames);
    const frameCount = gapless ? placeSpans(plan, mediaFrames).frameCount : wholeFrames;
    const isKnown = Number.isFinite(frameCount);
    const protection = describeProtection(setup, firstFragment);
    return {
      description,
      ...(isKnown && { frameCount }),
      frameCountIsExact: isKnown && isExact && (gapless || fixedFrames !== undefined || keepsLength === true),
      gapless: plan.isGapless,
      ...(setup.language && { language: setup.language }),
      isDefault: setup.isEnabled,
      ...(protection && { protection }),
      open: () => {
        checkOpenable(setup);
        table.checkReadable();
        return this.openReader(fragments, mediaFrames);
      },
    };
  }

  private get sampleRate(): number {
    return this.setup.entries[0].codec.description.format.sampleRate;
  }

  private openFragments(): Fragments | undefined {
    const { reader, restOffset, systems } = this.file;
    if (!this.setup.movie.sampleDefaults) return undefined;
    const start = { setup: this.setup, byteOffset: restOffset, startTicks: this.table.endTicks };
    return { start, reader: new FragmentReader(reader, start, systems), locator: new FragmentLocator(reader, start) };
  }

  private openReader(fragments: Fragments | undefined, mediaFrames: number): PacketReader {
    const { setup, table, sampleRate } = this;
    const { reader, options } = this.file;
    const source = new SampleSource(reader, new SampleIndex(setup, table, fragments));
    const namesEveryFrame = setup.timescale % sampleRate === 0 || (!fragments && table.times.isRegular);
    const timing = {
      tickSeconds: namesEveryFrame ? 0 : 1 / setup.timescale,
      primingFrames: 0,
      lastDurationTrims: options.gapless,
      frameStep: frameStepOf(setup),
    };
    if (!options.gapless) return new BlockReader(source, timing, options.warn);
    const media = new BlockReader(source, timing, (warning) => options.warn(edited.retime(warning)));
    const edited: EditedReader = new EditedReader(media, sampleRate, reader.seekable, async () => {
      const first = await source.peek();
      // The first Vorbis packet decodes to nothing, whatever duration it is given.
      const startSeconds = first ? first.time + (first.codec.lappedFrames ? first.duration : 0) : 0;
      const plan = planPlay(setup, this.edits, extentOf(setup, table, startSeconds));
      return { ...plan, spans: placeSpans(plan, mediaFrames).spans };
    });
    return edited;
  }

  /** The sample entry of MPEG audio tells neither its layer nor, as a rule, the true number of channels. */
  private async correctMpegSetup(): Promise<TrackSetup | undefined> {
    const { setup, table } = this;
    const { reader } = this.file;
    const [entry, ...others] = setup.entries;
    if (entry.codec.description.mime !== MIME.mpeg || entry.protection || !reader.seekable) return undefined;
    const source = new SampleSource(reader, new SampleIndex(setup, table, this.openFragments()));
    const { byteOffset = -1 } = (await source.peek()) ?? {};
    if (!Number.isSafeInteger(byteOffset) || byteOffset < 0) return undefined;
    const header = parseMpegHeader(await bytesAt(reader, byteOffset, MPEG_HEADER_BYTES));
    if (!header) return undefined;
    const codec = describeOrRefuse(() => describeMpegAudio(header), 'mpeg', header.sampleRate, header.channelCount);
    return { ...setup, entries: [{ codec }, ...others] };
  }
}
