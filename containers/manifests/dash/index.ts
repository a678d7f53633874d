// MPEG-DASH, ISO/IEC 23009-1.
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { sumOf } from '../../../codec-core/numbers.js';
import { MAX_JITTER_SECONDS, slackSeconds } from '../../shared/stamp-clock.js';
import { type Fetcher, fetchText, type ManifestText } from '../fetcher.js';
import type { Manifest, Playlist, Rendition, Segment, Variant } from '../manifest.js';
import { type Addressing, addressingOf } from './addressing.js';
import { withIndex } from './indexed-file.js';
import { type AudioSet, type Mpd, type Period, protectionSystemsOf, readMpd } from './mpd.js';

/** Until a live stream has a segment to go by. */
const USUAL_SEGMENT_SECONDS = 2;

interface AddressedPeriod extends Addressing {
  readonly period: Period;
}

/** The set of a period that is most like one of another. */
function counterpartOf(wanted: AudioSet, { sets }: Period): AudioSet | undefined {
  const traits = ['language', 'role', 'family', 'id'] as const;
  const likeness = (set: AudioSet): number =>
    traits.reduce((score, trait) => 2 * score + Number(set[trait] === wanted[trait]), 0);
  if (sets.includes(wanted)) return wanted;
  return sets.reduce<AudioSet | undefined>(
    (best, set) => (best && likeness(best) >= likeness(set) ? best : set),
    undefined,
  );
}

/** Periods are stated in rounded seconds, so where a period's segments end at nearly its end, they tell it exactly. */
function listSegments(parts: readonly AddressedPeriod[], mpd: Mpd): Segment[] {
  const segments: Segment[] = [];
  let correctionSeconds = 0;
  for (const { period, init, offsetSeconds, series, isNominal } of parts) {
    const last = series.at(-1);
    const statedSeconds = period.endSeconds - period.startSeconds;
    const excessSeconds = last ? last.startSeconds + last.count * last.seconds - statedSeconds : -Infinity;
    const startSeconds = period.startSeconds + correctionSeconds;
    if (!mpd.available && Math.abs(excessSeconds) <= slackSeconds(0)) correctionSeconds += excessSeconds;
    const isLast = period === mpd.periods.at(-1);
    const statedEndSeconds = period.endSeconds + correctionSeconds;
    const isCut = !isLast || (!isNominal && excessSeconds > MAX_JITTER_SECONDS);
    const window = { startSeconds, endSeconds: isCut ? statedEndSeconds : Infinity, offsetSeconds };
    for (const { startSeconds: rowSeconds, seconds, count, locate } of series) {
      for (let index = 0; index < count; index++) {
        const ownSeconds = rowSeconds + index * seconds;
        const leftSeconds = isCut || isNominal ? statedEndSeconds - startSeconds - ownSeconds : Infinity;
        if (ownSeconds + seconds < 0 || (isCut && leftSeconds <= 0)) continue;
        segments.push({
          period: period.startSeconds,
          sequence: 1000 * ownSeconds,
          startSeconds: startSeconds + Math.max(ownSeconds, 0),
          seconds: Math.max(Math.min(seconds, leftSeconds) + Math.min(ownSeconds, 0), 0),
          locate: () => locate(index),
          init,
          window,
          mayBeAbsent: isNominal && index > 0 && leftSeconds < Math.min(MAX_JITTER_SECONDS, seconds / 2),
        });
      }
    }
  }
  return segments;
}

export function readDash(fetcher: Fetcher, url: string, loaded: ManifestText, maxBitrate: number): Manifest {
  let latest = readMpd(loaded, maxBitrate);
  const segmentCounts = new Map<Variant, number>();

  /** `rank` counts from the highest bitrate, in each period. */
  async function list(variant: Variant, wanted: AudioSet, rank: number, signal: AbortSignal): Promise<Playlist> {
    const mpd = latest;
    const parts: AddressedPeriod[] = [];
    const protectionSystems = [];
    segmentCounts.delete(variant);
    const otherCount = sumOf([...segmentCounts.values()]);
    // Each period and each row counts too, or going through empty ones would cost time without limit.
    let ownCount = mpd.periods.length;
    for (const period of mpd.periods) {
      const { representations = [] } = counterpartOf(wanted, period) ?? {};
      const representation = representations.at(Math.min(rank, representations.length - 1));
      if (!representation) continue;
      const addressing = await withIndex(addressingOf(representation, period, mpd), fetcher, signal);
      ownCount += Math.max(sumOf(addressing.series.map(({ count }) => count)), addressing.rowCount ?? 0);
      checkLimit('manifestSegments', otherCount + ownCount, 'The number of segments');
      parts.push({ ...addressing, period });
      protectionSystems.push(protectionSystemsOf(representation));
    }
    const segments = listSegments(parts, mpd);
    if (segments.some((segment, index) => segment.startSeconds < segments[index - 1]?.startSeconds)) {
      throw damaged("The manifest's timeline goes backwards");
    }
    segmentCounts.set(variant, ownCount);
    const freshSeconds = Math.min(mpd.updateSeconds, (segments.at(-1)?.seconds || USUAL_SEGMENT_SECONDS) / 2);
    const staleAtMs = mpd.loadedAtMs + 1000 * freshSeconds;
    return { kind: mpd.isLive ? 'live' : 'complete', segments, staleAtMs, protectionSystems: protectionSystems.flat() };
  }

  function renditionOf(set: AudioSet): Rendition {
    const variants = set.representations.map(({ bitrate }, rank) => {
      let complete: Playlist | undefined;
      const variant: Variant = {
        bitrate,
        async load(signal, previous) {
          if (previous && latest.isLive) latest = readMpd(await fetchText(fetcher, url, signal), maxBitrate);
          const playlist = complete ?? (await list(variant, set, rank, signal));
          if (playlist.kind === 'complete') complete = playlist;
          return playlist;
        },
      };
      return variant;
    });
    return { language: set.language, title: set.title, isDefault: set.role === 'main', variants };
  }

  const withAudio = latest.periods.filter(({ sets }) => sets.length > 0);
  // An advertisement that comes first may lack the programme's languages.
  const richest = withAudio.reduce(
    (best, period) => (period.sets.length > best.sets.length ? period : best),
    withAudio[0],
  );
  return { name: 'dash', renditions: richest?.sets.map(renditionOf) ?? [] };
}
