// HTTP Live Streaming, RFC 8216.
import { DecantError } from '../../../codec-core/errors.js';
import { sumOf } from '../../../codec-core/numbers.js';
import { type Fetcher, fetchText, type ManifestText } from '../fetcher.js';
import { type Manifest, type Playlist, type Variant, withinBitrate } from '../manifest.js';
import { follow } from './follow.js';
import { type ListedVariant, readMaster } from './master.js';
import { readMediaPlaylist } from './media.js';
import type { Variables } from './tags.js';

export function readHls(fetcher: Fetcher, url: string, loaded: ManifestText, maxBitrate: number): Manifest {
  if (!loaded.text.includes('#EXT-X-')) {
    throw new DecantError('UNSUPPORTED_FORMAT', 'The input is a plain list of files or stations, not an HLS playlist');
  }
  const segmentCounts = new Map<Variant, number>();

  function variantOf({ url, bitrate }: ListedVariant, variables: Variables, atHand?: ManifestText): Variant {
    let complete: Playlist | undefined;
    const variant: Variant = {
      bitrate,
      async load(signal, previous) {
        let playlist = complete;
        if (!playlist) {
          const text = atHand ?? (await fetchText(fetcher, url, signal));
          atHand = undefined;
          segmentCounts.delete(variant);
          playlist = readMediaPlaylist(text, variables, sumOf([...segmentCounts.values()]));
          segmentCounts.set(variant, playlist.segments.length);
          if (playlist.kind === 'complete') complete = playlist;
        }
        return previous && previous.kind !== 'complete' ? follow(previous, playlist) : playlist;
      },
    };
    return variant;
  }

  if (!/#EXT-X-(STREAM-INF|MEDIA):/.test(loaded.text)) {
    const variants = [variantOf({ url, bitrate: 0 }, new Map(), loaded)];
    return { name: 'hls', renditions: [{ language: undefined, isDefault: true, variants }] };
  }
  const master = readMaster(loaded);
  const renditions = master.renditions.map((rendition) => ({
    ...rendition,
    variants: withinBitrate(rendition.variants, maxBitrate).map((listed) => variantOf(listed, master.variables)),
  }));
  return { name: 'hls', renditions };
}
