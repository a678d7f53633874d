// Which media playlists of a master playlist are bitrates of the same audio.
import { checkLimit } from '../../../codec-core/limits.js';
import { type ManifestText, resolveUrl } from '../fetcher.js';
import { audioFamilyOf, languageOf } from '../manifest.js';
import { type Attributes, readTags, type Variables } from './tags.js';

export interface ListedVariant {
  readonly url: string;
  readonly bitrate: number;
}

export interface ListedRendition {
  readonly language: string | undefined;
  readonly title: string | undefined;
  isDefault: boolean;
  readonly variants: ListedVariant[];
}

/** An `EXT-X-STREAM-INF`. */
interface Stream extends ListedVariant {
  readonly group: string | undefined;
  readonly family: string | undefined;
  readonly isVideoOnly: boolean;
}

export function readMaster(loaded: ManifestText): { renditions: ListedRendition[]; variables: Variables } {
  const streams: Stream[] = [];
  const media: Attributes[] = [];
  let pending: Attributes | undefined;
  const variables = readTags(loaded, new Map(), ({ type, tagType, uri = '', attributes = {} }) => {
    if (tagType === 'stream-inf') pending = attributes;
    else if (tagType === 'media' && attributes.TYPE === 'AUDIO') media.push(attributes);
    else if (type === 'uri' && pending) {
      const { BANDWIDTH, AUDIO: group, CODECS = '' } = pending;
      const family = audioFamilyOf(CODECS);
      const isVideoOnly = !family && /\b(avc\d|hvc1|hev1|av01|vp09|dvh\w)\b/.test(CODECS);
      streams.push({ url: resolveUrl(uri, loaded.url), bitrate: Number(BANDWIDTH) || 0, group, family, isVideoOnly });
      pending = undefined;
    }
    checkLimit('trackCount', streams.length + media.length, 'The number of variants and renditions');
  });
  return { renditions: groupRenditions(streams, media, loaded.url), variables };
}

/**
 * Packagers number their renditions' names, so those tell nothing. Renditions of different groups are the same audio if
 * they are alike in all else, and have the same place among those of their own group that are alike too.
 */
function groupRenditions(streams: readonly Stream[], media: readonly Attributes[], base: string): ListedRendition[] {
  const renditions = new Map<string, ListedRendition>();
  const add = (identity: string, { LANGUAGE, NAME, DEFAULT }: Attributes, variants: readonly ListedVariant[]): void => {
    if (variants.length === 0) return;
    const rendition = renditions.get(identity) ?? {
      language: languageOf(LANGUAGE),
      title: NAME,
      isDefault: false,
      variants: [],
    };
    renditions.set(identity, rendition);
    rendition.isDefault ||= DEFAULT === 'YES';
    for (const variant of variants) {
      if (!rendition.variants.some(({ url }) => url === variant.url)) rendition.variants.push(variant);
    }
  };

  const alikeCounts = new Map<string, number>();
  for (const attributes of media) {
    const { 'GROUP-ID': group, URI, LANGUAGE, CHANNELS, CHARACTERISTICS } = attributes;
    const url = URI === undefined ? undefined : resolveUrl(URI, base);
    const users = streams.filter((stream) => stream.group === group);
    const own = streams.find((stream) => stream.url === url);
    const likeness = JSON.stringify([LANGUAGE, CHANNELS, CHARACTERISTICS, (own ?? users[0])?.family]);
    const place = alikeCounts.get(group + likeness) ?? 0;
    // One that is a variant stream itself is offered as a bitrate, and not as another choice.
    if (!own) alikeCounts.set(group + likeness, place + 1);
    const bitrate = own?.bitrate ?? (users.length > 0 ? Math.min(...users.map((user) => user.bitrate)) : 0);
    add(likeness + (own ? 0 : place), attributes, url === undefined ? users : [{ url, bitrate }]);
  }

  const groups = new Set(media.map((attributes) => attributes['GROUP-ID']));
  const urls = new Set([...renditions.values()].flatMap(({ variants }) => variants.map(({ url }) => url)));
  const muxed = streams.filter(({ group, url, isVideoOnly }) => !groups.has(group) && !urls.has(url) && !isVideoOnly);
  const usualFamily = muxed.find(({ family }) => family)?.family ?? '';
  for (const stream of muxed) add(stream.family ?? usualFamily, {}, [stream]);
  return [...renditions.values()];
}
