import { type CodecDescription, describeUnsupported, UNKNOWN_CODEC } from '../../codec-core/codecs/descriptor.js';
import { DecantError, damaged } from '../../codec-core/errors.js';
import { sameFormat } from '../../codec-core/format.js';
import type { Protection, ReadOptions, Track, Warn } from '../container.js';
import type { Anchor } from './anchor.js';
import { endOf, type Playlist, type Rendition } from './manifest.js';
import { Pass, type PassOptions } from './pass.js';
import type { Tuning } from './segment-feed.js';
import { firstIndexOf, SegmentedReader } from './segmented-reader.js';
import type { Stretch } from './stretch.js';

/** The formats that a track is remembered to have had. */
const MAX_DESCRIPTIONS = 32;

/** What the tracks of a manifest share. */
export type TrackContext = Pick<PassOptions, 'store' | 'initData' | 'pickTrack'>;

/** What differs between the calls that read a track. */
export interface ReadContext extends Pick<PassOptions, 'gapless' | 'keyIdOf'> {
  /** Whether to step between bitrates. */
  readonly adapts: boolean;
  readonly endSeconds: number;
}

/** One object for each format. */
class Descriptions {
  private readonly known: CodecDescription[] = [];
  private last: { readonly given: CodecDescription; readonly known: CodecDescription } | undefined;

  readonly intern = (given: CodecDescription): CodecDescription => {
    if (given === this.last?.given) return this.last.known;
    const known = this.known.find(({ mime, format }) => mime === given.mime && sameFormat(format, given.format));
    // The first stays, since it is the track's own.
    if (!known && this.known.push(given) > MAX_DESCRIPTIONS) this.known.splice(1, 1);
    this.last = { given, known: known ?? given };
    return this.last.known;
  };
}

/** Its first segment may be a clear lead. */
function protectionOf({ segments }: Playlist, { protection }: Track): Protection | undefined {
  if (protection && !protection.needsPlaylist) return protection;
  const method = segments.find(({ key }) => key)?.key?.method;
  return method === undefined ? undefined : { scheme: method.toLowerCase(), keyIds: [] };
}

/** An audio rendition, for all the calls that read it. */
export class SegmentedTrack {
  /** What the playlist and its first segment tell. */
  facts: Omit<Track, 'open'>;
  private tuning: Tuning | undefined;
  private failure: unknown;
  private isStamped = false;
  private readonly descriptions = new Descriptions();
  /** By the option `gapless`, which changes every position. */
  private readonly anchors = new Map([true, false].map((gapless) => [gapless, new Map<number, Anchor>()]));

  constructor(
    private readonly rendition: Rendition,
    private readonly context: TrackContext,
  ) {
    const { language, title, isDefault } = rendition;
    this.facts = {
      description: describeUnsupported('unreadable'),
      frameCountIsExact: false,
      gapless: false,
      language,
      title,
      isDefault,
    };
  }

  get kind(): Playlist['kind'] | undefined {
    return this.tuning?.playlist.kind;
  }

  /** Reads the playlist of the highest bitrate, and one segment. If that fails, so does every `open`. */
  async load(signal: AbortSignal): Promise<void> {
    const [variant] = this.rendition.variants;
    let pass: Pass | undefined;
    const abort = (): void => pass?.close(signal.reason);
    signal.addEventListener('abort', abort);
    try {
      const tuning = { variant, playlist: await variant.load(signal) };
      signal.throwIfAborted();
      this.context.initData.add(tuning.playlist.protectionSystems);
      const look = { gapless: true, keyIdOf: () => new Uint8Array(16), wantsTags: false, variants: [variant] };
      pass = new Pass(tuning, firstIndexOf(tuning.playlist), {
        ...this.context,
        ...look,
        intern: this.descriptions.intern,
      });
      const first = await this.look(pass);
      // The pass may have had to wait for the playlist to grow.
      this.tuning = { ...tuning };
      this.describe(tuning.playlist, first, pass.anchor);
    } catch (thrown) {
      this.failure = thrown;
      throw thrown;
    } finally {
      signal.removeEventListener('abort', abort);
      pass?.close();
    }
  }

  open(warn: Warn, options: ReadOptions & ReadContext): SegmentedReader {
    const { tuning, descriptions } = this;
    if (!tuning) throw this.failure;
    // Without stamps, the same instant cannot be found in another bitrate.
    const variants = options.adapts && this.isStamped ? this.rendition.variants : [tuning.variant];
    const anchors = (variants.length === 1 && this.anchors.get(options.gapless)) || new Map<number, Anchor>();
    const own = { warn, variants, anchors, intern: descriptions.intern, wantsTags: options.onTags !== undefined };
    return new SegmentedReader({ ...tuning }, { ...this.context, ...options, ...own });
  }

  /** A codec that Decant lacks is listed, as in any file. */
  private async look(pass: Pass): Promise<Stretch> {
    try {
      await pass.begin();
    } catch (error) {
      if (!(error instanceof DecantError) || pass.latest?.track.description.descriptor !== UNKNOWN_CODEC) throw error;
      return pass.latest;
    }
    if (pass.anchor && pass.latest) return pass.latest;
    await pass.read();
    throw damaged(['The manifest leads to no audio', pass.warnings[0]?.message].filter(Boolean).join('. '));
  }

  private describe(playlist: Playlist, { track, container }: Stretch, anchor: Anchor | undefined): void {
    const description = this.descriptions.intern(track.description);
    const last = playlist.segments.at(-1);
    const seconds = playlist.kind === 'complete' && last && anchor && endOf(last) - anchor.segment.startSeconds;
    const protection = protectionOf(playlist, track);
    this.context.initData.add(container.protectionSystems);
    this.isStamped = track.firstStampSeconds !== undefined;
    if (anchor && playlist.kind !== 'live') this.anchors.get(true)?.set(anchor.segment.period, anchor);
    this.facts = {
      ...this.facts,
      description,
      gapless: track.gapless,
      language: this.facts.language ?? track.language,
      // Other segments have no video beside the audio, or count from a time 0 that the manifest overrules.
      ...(container.name === 'ts' && playlist.kind !== 'live' && { startSeconds: track.startSeconds }),
      ...(seconds && { frameCount: Math.round(seconds * description.format.sampleRate) }),
      ...(protection && { protection }),
    };
  }
}
