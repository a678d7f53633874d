// The periods of an MPD and the audio in each, ISO/IEC 23009-1, 5.3.
import { fromBase64 } from '../../../codec-core/bytes.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ProtectionSystem } from '../../container.js';
import { type ManifestText, resolveUrl } from '../fetcher.js';
import { protectionSystemOf } from '../init-data.js';
import { audioFamilyOf, languageOf, withinBitrate } from '../manifest.js';
import { childrenOf, dateOf, numberOf, readMpdElement, secondsOf, textOf, type XmlElement } from './xml.js';

/** A live stream is joined near its end, so no more of its past is listed than a paused reader might come back for. */
const MAX_LIVE_PAST_SECONDS = 3600;
/** A `Date` header counts whole seconds, so it corrects only a clock that is plainly wrong. */
const MAX_CLOCK_ERROR_SECONDS = 3;

export interface Representation {
  readonly id: string;
  readonly bitrate: number;
  readonly baseUrl: string;
  /** Its own element, then those that it inherits from. */
  readonly elements: readonly XmlElement[];
}

export interface AudioSet {
  readonly id: string | undefined;
  readonly language: string | undefined;
  readonly title: string | undefined;
  readonly role: string | undefined;
  readonly family: string | undefined;
  /** At least one, by falling bitrate. */
  readonly representations: readonly Representation[];
}

export interface Period {
  readonly startSeconds: number;
  /** Infinite if it is not stated. */
  readonly endSeconds: number;
  readonly sets: readonly AudioSet[];
}

export interface Mpd {
  readonly periods: readonly Period[];
  /** For a live stream: the part of the presentation that can be had now. */
  readonly available: { readonly startSeconds: number; readonly endSeconds: number } | undefined;
  /** Whether the presentation goes on beyond that. */
  readonly isLive: boolean;
  readonly updateSeconds: number;
  readonly loadedAtMs: number;
}

function baseOf(element: XmlElement, outer: string): string {
  const [base] = childrenOf(element, 'BaseURL');
  const url = base ? resolveUrl(base.text.trim(), outer) : outer;
  checkLimit('manifestLineBytes', url.length, 'The length of a URL in the manifest');
  return url;
}

function refuseRemote({ attributes }: XmlElement): void {
  const isRemote = Object.entries(attributes).some(([name, url]) => name.endsWith(':href') && !url.startsWith('urn:'));
  if (isRemote) throw unsupported('Parts of a manifest that lie in another file (XLink) are not supported');
}

/** Sets of audio alone, or failing those, of video with audio in it. A set that mixes codecs is split. */
function audioSetsOf(period: XmlElement, periodUrl: string, maxBitrate: number): AudioSet[] {
  const [pure, muxed]: AudioSet[][] = [[], []];
  let representationCount = 0;
  for (const set of childrenOf(period, 'AdaptationSet')) {
    refuseRemote(set);
    const setUrl = baseOf(set, periodUrl);
    const families = new Map<string | undefined, Representation[]>();
    let isPure = true;
    for (const element of childrenOf(set, 'Representation')) {
      checkLimit('trackCount', ++representationCount, 'The number of representations in a period');
      const elements = [element, set, period];
      const family = audioFamilyOf(textOf(elements, 'codecs') ?? '');
      const isAudio = (textOf(elements, 'contentType') ?? textOf(elements, 'mimeType') ?? '').startsWith('audio');
      if (!isAudio && !family) continue;
      isPure &&= isAudio;
      const id = textOf([element], 'id') ?? '';
      const bitrate = numberOf(elements, 'bandwidth') ?? 0;
      families.set(family, [
        ...(families.get(family) ?? []),
        { id, bitrate, baseUrl: baseOf(element, setUrl), elements },
      ]);
    }
    const [id, language] = [textOf([set], 'id'), languageOf(textOf([set], 'lang'))];
    const role = textOf(childrenOf(set, 'Role'), 'value');
    const title = childrenOf(set, 'Label').at(0)?.text.trim() ?? textOf([set], 'label');
    for (const [family, all] of families) {
      (isPure ? pure : muxed).push({
        id,
        language,
        title,
        role,
        family,
        representations: withinBitrate(all, maxBitrate),
      });
    }
  }
  return pure.length > 0 ? pure : muxed;
}

function readPeriods(root: XmlElement, url: string, maxBitrate: number): Period[] {
  const elements = childrenOf(root, 'Period');
  checkLimit('headerEntries', elements.length, 'The number of periods');
  const baseUrl = baseOf(root, url);
  const periods: Period[] = [];
  let lastEndSeconds = 0;
  for (const [index, element] of elements.entries()) {
    refuseRemote(element);
    const startSeconds = secondsOf(element, 'start') ?? lastEndSeconds;
    // A live stream may announce a period before it knows when that begins.
    if (startSeconds === Infinity && textOf([root], 'type') === 'dynamic') break;
    if (startSeconds === Infinity || startSeconds < lastEndSeconds) {
      throw damaged(`The manifest does not say when its period ${index + 1} begins, or has it out of order`);
    }
    const next = elements.at(index + 1);
    const limitSeconds = next ? secondsOf(next, 'start') : secondsOf(root, 'mediaPresentationDuration');
    const ownEndSeconds = startSeconds + (secondsOf(element, 'duration') ?? Infinity);
    const endSeconds = Math.max(Math.min(ownEndSeconds, limitSeconds ?? Infinity), startSeconds);
    lastEndSeconds = endSeconds;
    if (endSeconds === startSeconds && next) continue;
    periods.push({ startSeconds, endSeconds, sets: audioSetsOf(element, baseOf(element, baseUrl), maxBitrate) });
  }
  return periods;
}

/** No time server is asked, but the manifest's own server may know better than this machine. */
function nowSeconds(headers: Headers | undefined): number {
  const ownSeconds = Date.now() / 1000;
  const serverSeconds = Date.parse(headers?.get('date') ?? '') / 1000 + (Number(headers?.get('age')) || 0);
  return Math.abs(serverSeconds - ownSeconds) > MAX_CLOCK_ERROR_SECONDS ? serverSeconds : ownSeconds;
}

export function readMpd({ text, url, headers, loadedAtMs }: ManifestText, maxBitrate: number): Mpd {
  const root = readMpdElement(text);
  const periods = readPeriods(root, url, maxBitrate);
  const updateSeconds = secondsOf(root, 'minimumUpdatePeriod') ?? Infinity;
  if (textOf([root], 'type') !== 'dynamic') {
    return { periods, available: undefined, isLive: false, updateSeconds, loadedAtMs };
  }
  const endSeconds = nowSeconds(headers) - (dateOf(root, 'availabilityStartTime') ?? 0);
  const pastSeconds = Math.min(secondsOf(root, 'timeShiftBufferDepth') ?? Infinity, MAX_LIVE_PAST_SECONDS);
  const isLive = updateSeconds < Infinity || endSeconds < (periods.at(-1)?.endSeconds ?? Infinity);
  const available = { startSeconds: endSeconds - pastSeconds, endSeconds };
  return { periods, available, isLive, updateSeconds, loadedAtMs };
}

export function protectionSystemsOf({ elements }: Representation): ProtectionSystem[] {
  return elements
    .flatMap((element) => childrenOf(element, 'ContentProtection'))
    .flatMap((protection) => childrenOf(protection, 'pssh'))
    .flatMap(({ text }) => protectionSystemOf(fromBase64(text.trim())) ?? []);
}
