// Where the segments of one representation lie, in time and on the server. ISO/IEC 23009-1, 5.3.9.
import { damaged } from '../../../codec-core/errors.js';
import { MAX_JITTER_SECONDS } from '../../shared/stamp-clock.js';
import { byteRange, resolveUrl } from '../fetcher.js';
import type { Resource } from '../manifest.js';
import type { Mpd, Period, Representation } from './mpd.js';
import { fillTemplate } from './template.js';
import { childrenOf, numberOf, textOf, ticksOf, type XmlElement } from './xml.js';

/** A segment that the clock says is just done may still be on its way to the server. */
const AVAILABILITY_MARGIN_SECONDS = 0.5;

/** Segments of one length, in a row. They are counted before any is made. */
export interface Series {
  /** From the start of the period. */
  readonly startSeconds: number;
  readonly seconds: number;
  readonly count: number;
  locate(index: number): Resource;
}

export interface Addressing {
  readonly init: Resource | undefined;
  /** The media's time stamp at the start of the period. */
  readonly offsetSeconds: number;
  readonly series: readonly Series[];
  /** The lengths are averages, and the count comes from the period's. */
  readonly isNominal: boolean;
  /** Of its timeline, whether or not they lie in the period. */
  readonly rowCount?: number;
  /** For a single file: the range of its index, if that is stated. It tells more than `series`. */
  readonly index?: Resource;
}

function rangeOf(elements: readonly XmlElement[], name: string): Resource['range'] {
  const [first, last] = textOf(elements, name)?.split('-').map(Number) ?? [];
  return first === undefined ? undefined : byteRange(first, last - first + 1);
}

/** Remembered, since each representation of a set looks through the same elements. */
const knownChildren = new WeakMap<XmlElement, Map<string, XmlElement[]>>();

function inherited(elements: readonly XmlElement[], name: string): XmlElement[] {
  return elements.flatMap((element) => {
    const byName = knownChildren.get(element) ?? new Map<string, XmlElement[]>();
    knownChildren.set(element, byName);
    if (!byName.has(name)) byName.set(name, childrenOf(element, name).slice(0, 1));
    return byName.get(name) ?? [];
  });
}

/** A row of a timeline, or all of a period whose segments have one stated length. */
interface Row {
  readonly startTicks: bigint;
  readonly ticks: bigint;
  /** Infinite for one that goes on to the end of the period. */
  readonly count: number;
}

function rowsOfTimeline(timeline: XmlElement): Row[] {
  const entries = childrenOf(timeline, 'S');
  let nextTicks = 0n;
  return entries.map((entry, index) => {
    const startTicks = ticksOf([entry], 't') ?? nextTicks;
    const ticks = ticksOf([entry], 'd');
    if (!ticks) throw damaged('A segment of the timeline has no duration');
    let count = Math.floor(numberOf([entry], 'r', -1) ?? 0) + 1;
    if (count === 0) {
      if (index === entries.length - 1) return { startTicks, ticks, count: Infinity };
      const endTicks = ticksOf([entries[index + 1]], 't') ?? startTicks;
      count = Math.max(Math.ceil(Number(endTicks - startTicks) / Number(ticks)), 1);
    }
    nextTicks = startTicks + BigInt(count) * ticks;
    return { startTicks, ticks, count };
  });
}

/** Which segments of a row belong to the period and, in a live stream, can be had now. */
function usedPart(row: Omit<Series, 'locate'>, period: Period, { available, periods }: Mpd): [number, number] {
  const countTo = (seconds: number): number => (seconds - period.startSeconds - row.startSeconds) / row.seconds;
  const isOpen = row.count === Infinity;
  // What is listed by name outranks a duration that was rounded down.
  const slackSeconds = !isOpen && period === periods.at(-1) ? MAX_JITTER_SECONDS : -1e-6;
  let first = Math.floor(countTo(period.startSeconds + 1e-6));
  let end = Math.min(row.count, Math.ceil(countTo(period.endSeconds + slackSeconds)));
  if (available && isOpen) {
    first = Math.max(first, Math.floor(countTo(available.startSeconds)));
    const doneSeconds = available.endSeconds - AVAILABILITY_MARGIN_SECONDS;
    if (available.endSeconds < period.endSeconds) end = Math.min(end, Math.floor(countTo(doneSeconds)));
  }
  if (end === Infinity) throw damaged('The manifest does not say how long its last period is');
  return [Math.max(first, 0), end];
}

export function addressingOf(representation: Representation, period: Period, mpd: Mpd): Addressing {
  const { id, bitrate, baseUrl, elements } = representation;
  const [templates, lists] = [inherited(elements, 'SegmentTemplate'), inherited(elements, 'SegmentList')];
  const stated = [...lists, ...templates, ...inherited(elements, 'SegmentBase')];
  const timescale = numberOf(stated, 'timescale', 1) ?? 1;
  const offsetTicks = ticksOf(stated, 'presentationTimeOffset') ?? 0n;
  const offsetSeconds = Number(offsetTicks) / timescale;
  const names = { RepresentationID: id, Bandwidth: bitrate };

  const initElements = inherited(stated, 'Initialization');
  const initTemplate = textOf(templates, 'initialization');
  const initUrl = initTemplate === undefined ? textOf(initElements, 'sourceURL') : fillTemplate(initTemplate, names);
  const initRange = rangeOf(initElements, 'range');
  const init = initUrl || initRange ? { url: resolveUrl(initUrl ?? '', baseUrl), range: initRange } : undefined;

  const listed = lists.map((list) => childrenOf(list, 'SegmentURL')).find((urls) => urls.length > 0);
  const media = textOf(templates, 'media');
  const periodSeconds = period.endSeconds - period.startSeconds;
  const whole = { startSeconds: 0, seconds: Number.isFinite(periodSeconds) ? periodSeconds : 0, count: 1 };
  if (!listed && media === undefined) {
    if (lists.length > 0) return { init, offsetSeconds, series: [], isNominal: false };
    const range = rangeOf(stated, 'indexRange');
    const series = [{ ...whole, locate: () => ({ url: baseUrl }) }];
    return { init, offsetSeconds, series, isNominal: true, index: { url: baseUrl, range } };
  }

  const startNumber = numberOf(stated, 'startNumber') ?? 1;
  const locate = (index: number, ticks: bigint): Resource => {
    const entry = listed?.slice(index, index + 1) ?? [];
    const values = { ...names, Number: startNumber + index, Time: ticks };
    const url = listed ? (textOf(entry, 'media') ?? '') : fillTemplate(media ?? '', values);
    return { url: resolveUrl(url, baseUrl), range: rangeOf(entry, 'mediaRange') };
  };
  const [timeline] = inherited(stated, 'SegmentTimeline');
  const ticks = ticksOf(stated, 'duration');
  if (!timeline && !ticks) {
    if (listed && listed.length > 1) throw damaged('The manifest does not say how long its segments are');
    return { init, offsetSeconds, series: [{ ...whole, locate: () => locate(0, offsetTicks) }], isNominal: true };
  }

  const totalCount = listed?.length ?? (numberOf(stated, 'endNumber') ?? Infinity) - startNumber + 1;
  // The list of a live stream begins with the segment that has its `startNumber`.
  const skippedCount = listed && mpd.available ? Math.max(Math.floor(startNumber) - 1, 0) : 0;
  const nominal = (ticks: bigint): Row => ({
    startTicks: offsetTicks + BigInt(skippedCount) * ticks,
    ticks,
    count: listed?.length ?? Infinity,
  });
  const series: Series[] = [];
  let earlierCount = 0;
  const rows = timeline ? rowsOfTimeline(timeline) : [nominal(ticks ?? 1n)];
  for (const row of rows) {
    const [startSeconds, seconds] = [row.startTicks - offsetTicks, row.ticks].map((part) => Number(part) / timescale);
    const [first, end] = usedPart({ startSeconds, seconds, count: row.count }, period, mpd);
    const firstIndex = earlierCount + first;
    const count = Math.min(end - first, totalCount - firstIndex);
    earlierCount += row.count;
    if (!(count > 0)) continue;
    series.push({
      startSeconds: startSeconds + first * seconds,
      seconds,
      count,
      locate: (index) => locate(firstIndex + index, row.startTicks + BigInt(first + index) * row.ticks),
    });
  }
  return { init, offsetSeconds, series, isNominal: !timeline, rowCount: rows.length };
}
