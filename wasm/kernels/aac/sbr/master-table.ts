// The finest division of the SBR range, from which all its other tables are taken.
import { Span, tableAt } from '../../common/span';
import { START_OFFSETS } from '../tables/sbr';
import { Borders } from './borders';
import { SbrHeader } from './header';
import { QMF_BANDS } from './matrix';

const STOP_STEPS = 13;
const WIDTHS = memory.data(QMF_BANDS * sizeof<i32>(), 16);

export function round(value: f64): i32 {
  return Math.floor(value + 0.5) as i32;
}

export function octavesBetween(low: i32, high: i32): f64 {
  return Math.log2((high as f64) / low);
}

function sort(values: Span<i32>, count: i32): void {
  for (let sorted = 1; sorted < count; sorted++) {
    const value = values[sorted];
    let place = sorted;
    for (; place > 0 && values[place - 1] > value; place--) values[place] = values[place - 1];
    values[place] = value;
  }
}

/** The widths of `count` bands that are even in pitch, the narrowest first. Valid until the next call. */
function logarithmicWidths(low: i32, high: i32, count: i32): Span<i32> {
  const widths = tableAt<i32>(WIDTHS);
  for (let index = 0, border = low; index < count; index++) {
    widths[index] = round(Math.pow((high as f64) / low, ((index + 1) as f64) / count) * low) - border;
    border += widths[index];
  }
  sort(widths, count);
  return widths;
}

/** The QMF band from which start and stop frequencies count: once and twice a frequency that depends on the rate. */
function baseBand(sampleRate: i32, multiple: i32): i32 {
  const baseHz = sampleRate < 32000 ? 3000 : sampleRate < 64000 ? 4000 : 5000;
  return round(((2 * QMF_BANDS * multiple * baseHz) as f64) / sampleRate);
}

function startBand(header: SbrHeader, sampleRate: i32): i32 {
  const row = i32(sampleRate > 16000) + i32(sampleRate > 22050) + i32(sampleRate > 24000) + i32(sampleRate > 32000);
  const offsets = tableAt<i8>(START_OFFSETS).from(16 * (sampleRate > 64000 ? row + 1 : row));
  return baseBand(sampleRate, 1) + offsets[header.startFrequency];
}

function stopBand(header: SbrHeader, sampleRate: i32, start: i32): i32 {
  if (header.stopFrequency > STOP_STEPS) return min(start * (header.stopFrequency - STOP_STEPS + 1), QMF_BANDS);
  let stop = baseBand(sampleRate, 2);
  const widths = logarithmicWidths(stop, QMF_BANDS, STOP_STEPS);
  for (let step = 0; step < header.stopFrequency; step++) stop += widths[step];
  return min(stop, QMF_BANDS);
}

function pushWidths(master: Borders, widths: Span<i32>, count: i32): bool {
  for (let index = 0; index < count; index++) {
    if (widths[index] <= 0) return false;
    master.push(master.last + widths[index]);
  }
  return true;
}

function divideLinearly(master: Borders, stop: i32, isWide: bool): bool {
  const span = stop - master.last;
  const width = isWide ? 2 : 1;
  const count = 2 * (isWide ? (span + 2) / 4 : span / 2);
  if (count === 0) return false;
  const excess = count * width - span;
  const widths = tableAt<i32>(WIDTHS);
  for (let index = 0; index < count; index++) widths[index] = index < excess ? width - 1 : width;
  if (excess < 0) widths[count - 1] -= excess;
  return pushWidths(master, widths, count);
}

/** A wide range is cut in two after its first octave, and the upper part may get fewer bands to the octave. */
function divideLogarithmically(master: Borders, stop: i32, header: SbrHeader): bool {
  const start = master.last;
  const pairsPerOctave = 7 - header.frequencyScale;
  const middle = 49 * stop > 110 * start ? 2 * start : stop;
  const lowerCount = 2 * round(octavesBetween(start, middle) * pairsPerOctave);
  if (lowerCount === 0 || !pushWidths(master, logarithmicWidths(start, middle, lowerCount), lowerCount)) return false;
  if (middle === stop) return true;

  const count = 2 * round((octavesBetween(middle, stop) * pairsPerOctave) / (header.altersScale ? 1.3 : 1));
  if (count === 0 || count > stop - middle) return false;
  const widths = logarithmicWidths(middle, stop, count);
  const widestBelow = master.last - master[master.count - 1];
  if (widths[0] < widestBelow) {
    const moved = min(widestBelow - widths[0], (widths[count - 1] - widths[0]) / 2);
    widths[0] += moved;
    widths[count - 1] -= moved;
    sort(widths, count);
  }
  return pushWidths(master, widths, count);
}

/** False if the header breaks the standard's limits. */
export function buildMasterTable(master: Borders, header: SbrHeader, sampleRate: i32): bool {
  if (sampleRate < 16000) return false;
  const start = startBand(header, sampleRate);
  const stop = stopBand(header, sampleRate, start);
  const widestSpan = sampleRate <= 32000 ? 48 : sampleRate < 48000 ? 35 : 32;
  if (start < 1 || stop <= start || stop - start > widestSpan) return false;
  master.begin(start);
  if (header.frequencyScale === 0) return divideLinearly(master, stop, header.altersScale);
  return divideLogarithmically(master, stop, header);
}
