// A media playlist's segments, RFC 8216, sections 4.3.2 and 4.3.3.
import { fromHex } from '../../../codec-core/bytes.js';
import { DecantError, damaged, printable, unsupported } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ProtectionSystem } from '../../container.js';
import { byteRange, dataOf, type ManifestText, resolveUrl } from '../fetcher.js';
import { protectionSystemOf } from '../init-data.js';
import type { InitSection, Playlist, Resource, Segment, SegmentKey } from '../manifest.js';
import { type Attributes, type Entry, readTags, type Variables } from './tags.js';

const METHODS = ['AES-128', 'SAMPLE-AES', 'SAMPLE-AES-CTR', 'SAMPLE-AES-CENC'];
const PLAIN_KEY_FORMAT = 'identity';
const IV_DIGITS = 32;

type StatedKey = Omit<SegmentKey, 'iv'> & { readonly iv: string | undefined };

/** What the tags before a URI say of its segment alone. */
interface NextSegment {
  seconds?: number;
  range?: Resource['range'];
  isGap?: boolean;
}

class MediaPlaylistBuilder {
  readonly segments: Segment[] = [];
  readonly protectionSystems: ProtectionSystem[] = [];
  kind: Playlist['kind'] = 'live';
  targetSeconds = 0;
  private firstSequence = 0;
  private period = 0;
  private startSeconds = 0;
  private rangeEnd = 0;
  private next: NextSegment = {};
  private init: InitSection | undefined;
  /** A playlist may offer the same key in several formats. The plain one is taken, if there is one. */
  private plainKey: StatedKey | undefined;
  private drmKey: StatedKey | undefined;

  constructor(
    private readonly url: string,
    private readonly otherSegmentCount: number,
  ) {}

  take(entry: Entry): void {
    switch (entry.tagType ?? entry.data ?? entry.type) {
      case 'uri':
        this.addSegment(entry.uri ?? '');
        break;
      case 'inf':
        this.next.seconds = entry.duration;
        break;
      case 'byterange':
        this.next.range = byteRange(entry.offset ?? this.rangeEnd, entry.length ?? 0);
        this.rangeEnd = this.next.range?.end ?? 0;
        break;
      case '-X-GAP':
        this.next.isGap = true;
        break;
      case 'discontinuity':
        this.period++;
        break;
      case 'key':
        this.setKey(entry.attributes ?? {});
        break;
      case 'map':
        this.setInit(entry);
        break;
      case 'targetduration':
        this.targetSeconds = entry.duration || 0;
        break;
      case 'media-sequence':
        this.firstSequence = entry.number ?? 0;
        break;
      case 'playlist-type':
        if (entry.playlistType === 'VOD') this.kind = 'complete';
        else if (entry.playlistType === 'EVENT' && this.kind === 'live') this.kind = 'event';
        break;
      case 'endlist':
        this.kind = 'complete';
        break;
      case 'stream-inf':
        throw new DecantError(
          'LIMIT_EXCEEDED',
          'A master playlist leads to another, and playlists may not nest deeper',
        );
    }
  }

  private get sequence(): number {
    const sequence = this.firstSequence + this.segments.length;
    if (sequence >= 0 && Number.isSafeInteger(sequence)) return sequence;
    throw damaged('The playlist has an impossible media sequence number');
  }

  /** Without an IV of its own, it is the segment's sequence number. */
  private get key(): SegmentKey | undefined {
    const key = this.plainKey ?? this.drmKey;
    return key && { ...key, iv: (key.iv ?? this.sequence.toString(16)).padStart(IV_DIGITS, '0') };
  }

  private addSegment(uri: string): void {
    const { url, period, sequence, startSeconds, init, key } = this;
    const { seconds = this.targetSeconds, range, isGap } = this.next;
    if (!Number.isFinite(startSeconds + seconds)) throw damaged('The playlist has an impossible segment duration');
    checkLimit('manifestSegments', this.otherSegmentCount + this.segments.length + 1, 'The number of segments');
    const locate = (): Resource => ({ url: resolveUrl(uri, url), range });
    this.segments.push({ period, sequence, startSeconds, seconds, locate, init, key, isGap });
    this.startSeconds += seconds;
    this.next = {};
  }

  private setInit({ uri, byterange }: Entry): void {
    if (uri === undefined) throw damaged('An EXT-X-MAP tag has no URI');
    const range = byterange && byteRange(byterange.offset ?? 0, byterange.length ?? 0);
    this.init = { url: resolveUrl(uri, this.url), range, key: this.key };
  }

  private setKey(attributes: Attributes): void {
    const { METHOD: method = '', URI, KEYFORMAT: format = PLAIN_KEY_FORMAT, KEYID, 'IV-DIGITS': iv } = attributes;
    if (method === 'NONE') {
      this.plainKey = undefined;
      this.drmKey = undefined;
      return;
    }
    if (!METHODS.includes(method)) throw unsupported(`The encryption method ${printable(method)} is not supported`);
    if (URI === undefined) throw damaged('An EXT-X-KEY tag has no URI');
    if ('IV' in attributes || (iv !== undefined && !/^[\da-f]{1,32}$/i.test(iv))) {
      throw damaged('An EXT-X-KEY tag has a malformed IV');
    }
    const keyId = /^0x[\da-f]{32}$/i.test(KEYID ?? '') ? fromHex(KEYID?.slice(2) ?? '') : undefined;
    if (format === PLAIN_KEY_FORMAT) {
      this.plainKey = { method, url: resolveUrl(URI, this.url), format, keyId, iv };
      return;
    }
    this.drmKey = { method, url: undefined, format, keyId: keyId ?? this.drmKey?.keyId, iv };
    const system = protectionSystemOf(dataOf(URI));
    if (system) this.protectionSystems.push(system);
  }
}

/** `otherSegmentCount` is what the manifest's other playlists have used of the limit. */
export function readMediaPlaylist(loaded: ManifestText, imported: Variables, otherSegmentCount: number): Playlist {
  const builder = new MediaPlaylistBuilder(loaded.url, otherSegmentCount);
  readTags(loaded, imported, (entry) => builder.take(entry));
  const { kind, segments, protectionSystems, targetSeconds } = builder;
  // Half a segment, as RFC 8216 has it for a playlist that has not changed.
  const staleAtMs = loaded.loadedAtMs + 500 * (segments.at(-1)?.seconds || targetSeconds);
  return { kind, segments, staleAtMs, protectionSystems };
}
