import { checkInteger, checkSeconds, checkType } from '../../codec-core/arguments.js';
import { invalidValue } from '../../codec-core/errors.js';
import { LIMITS } from '../../codec-core/limits.js';
import { timeTicks } from './time-axis.js';
import type { WaveformLike } from './waveform.js';

/** How `peaksToSvg` draws. */
export interface SvgOptions {
  /** In pixels. Defaults to 1200. */
  readonly width?: number;
  /** The height of one channel, in pixels. Defaults to 120. */
  readonly laneHeight?: number;
  /** The time of the first bucket, in seconds: the `start` that `peaks` was given. Defaults to 0. */
  readonly start?: number;
  /** Shown above the lanes, and read out by screen readers. */
  readonly title?: string;
}

export const DEFAULT_WIDTH_PX = 1200;
const MIN_WIDTH_PX = 100;
const MAX_SIZE_PX = 100_000;
/** Later than this, a double cannot tell the finest ticks apart. */
const MAX_START_SECONDS = 1e10;
const MARGIN_PX = { left: 32, right: 16, top: 12 };
const TITLE_PX = 22;
const LANE_GAP_PX = 6;
const AXIS_PX = 24;
const TICK_PX = 4;
const MIN_TICK_SPACING_PX = 90;
/** About half a digit's width, to keep the outer labels inside the picture. */
const HALF_CHARACTER_PX = 3.5;
const COLOR = { page: '#fff', lane: '#f3f5f8', grid: '#d5dae1', wave: '#2563a8', text: '#3d4652' };

interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** The extremes of some buckets, with full scale at 1. */
interface Levels {
  readonly low: number;
  readonly high: number;
}

/** The width that the lanes of a picture have. */
export function laneWidthPx(widthPx: number): number {
  return widthPx - MARGIN_PX.left - MARGIN_PX.right;
}

/** Draws a waveform as a standalone SVG document, with a lane for each channel and a time axis. */
export function peaksToSvg(waveform: WaveformLike, options: SvgOptions = {}): string {
  checkType('The options', options, 'object');
  const { width = DEFAULT_WIDTH_PX, laneHeight = 120, start = 0, title } = options;
  checkWaveform(waveform);
  checkInteger('width', width, MIN_WIDTH_PX, MAX_SIZE_PX);
  checkInteger('laneHeight', laneHeight, 10, MAX_SIZE_PX);
  checkSeconds('start', start);
  if (start > MAX_START_SECONDS) throw invalidValue(`start must be at most ${MAX_START_SECONDS} seconds`);

  const top = MARGIN_PX.top + (title ? TITLE_PX : 0);
  const lanes = Array.from({ length: waveform.channels }, (_, channel) => ({
    x: MARGIN_PX.left,
    y: top + channel * (laneHeight + LANE_GAP_PX),
    width: laneWidthPx(width),
    height: laneHeight,
  }));
  const plot = { ...lanes[0], height: lanes.length * (laneHeight + LANE_GAP_PX) - LANE_GAP_PX };
  const height = plot.y + plot.height + AXIS_PX;
  const durationSeconds = (waveform.length * waveform.samples_per_pixel) / waveform.sample_rate;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ` role="img" font-family="system-ui, sans-serif" font-size="11" fill="${COLOR.text}">`,
    `<title>${escapeText(title || 'Waveform')}</title>`,
    rectangle({ x: 0, y: 0, width, height }, COLOR.page),
    ...(title ? [`<text x="${plot.x}" y="${top - 10}" font-size="13">${escapeText(title)}</text>`] : []),
    ...lanes.map((lane) => rectangle(lane, COLOR.lane)),
    ...timeAxis(plot, start, durationSeconds),
    ...lanes.flatMap((lane, channel) => [laneLabel(lane, channel, lanes.length), outline(waveform, channel, lane)]),
    '</svg>\n',
  ].join('\n');
}

/** A waveform may have come from a stranger's JSON. */
function checkWaveform(waveform: WaveformLike): void {
  checkType('The waveform', waveform, 'object');
  checkInteger("The waveform's channels", waveform.channels, 1, LIMITS.channelCount);
  checkInteger("The waveform's sample_rate", waveform.sample_rate, 1, LIMITS.sampleRate);
  checkInteger("The waveform's samples_per_pixel", waveform.samples_per_pixel, 1);
  checkInteger("The waveform's bits", waveform.bits, 8, 16);
  checkInteger("The waveform's length", waveform.length, 0);
  if (waveform.data?.length !== 2 * waveform.channels * waveform.length) {
    throw invalidValue("The waveform's data must hold two values for each channel of each bucket");
  }
}

function rectangle({ x, y, width, height }: Rectangle, color: string): string {
  return `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${color}"/>`;
}

function laneLabel(lane: Rectangle, channel: number, channelCount: number): string {
  const name = channelCount === 2 ? 'LR'[channel] : channel + 1;
  return `<text x="${lane.x - 8}" y="${lane.y + lane.height / 2 + 4}" text-anchor="end">${name}</text>`;
}

function timeAxis(plot: Rectangle, startSeconds: number, durationSeconds: number): string[] {
  if (durationSeconds === 0) return [];
  const pxPerSecond = plot.width / durationSeconds;
  const labelY = plot.y + plot.height + TICK_PX + 12;
  const ticks = timeTicks(startSeconds, startSeconds + durationSeconds, MIN_TICK_SPACING_PX / pxPerSecond);
  return ticks.map(({ seconds, label }) => {
    const x = Math.round(plot.x + (seconds - startSeconds) * pxPerSecond);
    const halfLabelPx = label.length * HALF_CHARACTER_PX;
    const labelX = Math.max(halfLabelPx, Math.min(x, plot.x + plot.width + MARGIN_PX.right - halfLabelPx));
    const line = rectangle({ x, y: plot.y, width: 1, height: plot.height + TICK_PX }, COLOR.grid);
    return `${line}<text x="${labelX}" y="${labelY}" text-anchor="middle">${label}</text>`;
  });
}

/** One closed shape: along the highest samples to the right, and back along the lowest. At most a step a pixel. */
function outline(waveform: WaveformLike, channel: number, lane: Rectangle): string {
  const columnCount = Math.min(waveform.length, lane.width);
  const xOf = (column: number): number => round(lane.x + (column * lane.width) / columnCount);
  const yOf = (level: number): number => lane.y + ((1 - level) * lane.height) / 2;
  const upper: string[] = [];
  const lower: string[] = [];
  let previous: Levels | undefined;
  for (let column = 0; column < columnCount; column++) {
    const [first, end] = [column, column + 1].map((edge) => Math.floor((edge * waveform.length) / columnCount));
    const levels = levelsOf(waveform, channel, first, end);
    // Each column reaches the one before it, or a close view would fall apart into dots.
    const low = Math.min(levels.low, previous?.high ?? 1);
    const high = Math.max(levels.high, previous?.low ?? -1);
    previous = levels;
    // Silence still shows as a line.
    const padding = Math.max(0, 1 - (yOf(low) - yOf(high))) / 2;
    upper.push(`V${round(yOf(high) - padding)}H${xOf(column + 1)}`);
    lower.push(`V${round(yOf(low) + padding)}H${xOf(column)}`);
  }
  return `<path fill="${COLOR.wave}" d="M${lane.x} ${yOf(0)}${upper.join('')}${lower.reverse().join('')}Z"/>`;
}

function levelsOf({ data, channels, bits }: WaveformLike, channel: number, first: number, end: number): Levels {
  const fullScale = 2 ** (bits - 1);
  let low = 1;
  let high = -1;
  for (let bucket = first; bucket < end; bucket++) {
    const at = 2 * (bucket * channels + channel);
    low = Math.min(low, data[at] / fullScale);
    high = Math.max(high, data[at + 1] / fullScale);
  }
  return { low, high };
}

function round(px: number): number {
  return Math.round(px * 10) / 10;
}

/** XML cannot hold control characters, lone surrogates or non-characters at all, even escaped. */
function escapeText(text: string): string {
  return String(text)
    .replace(/[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/gu, '\ufffd')
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
